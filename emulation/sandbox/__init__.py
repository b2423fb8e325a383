"""Namespaces, processes, and the launcher's link to the inside. Knows nothing of networking."""
