"""The connection to a switch, and the flows that our own forwarding writes over it."""
