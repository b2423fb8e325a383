"""Ground networks: the catalogue, file readers, clean-up and geography."""

from topologies.errors import InputError, IstnError
from topologies.network import Link, Network, Node

__all__ = ["InputError", "IstnError", "Link", "Network", "Node"]
