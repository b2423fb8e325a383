"""Maps of a network and of its sky, still and moving."""
