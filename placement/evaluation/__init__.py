"""How good a placement is."""
