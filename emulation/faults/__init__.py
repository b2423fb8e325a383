"""Faults as data. `catalogue` names the kinds; the network applies the damage that they do."""
