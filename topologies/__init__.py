"""Ground networks: the catalogue, file readers, clean-up and geography."""

from topologies.errors import InputError, IstnError
from topologies.loading import load_network
from topologies.network import Link, Network, Node

__all__ = ["InputError", "IstnError", "Link", "Network", "Node", "load_network"]
