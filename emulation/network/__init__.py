"""Mininet nodes, wires and daemons. `build` makes a plan real, and `changes` damages it."""
