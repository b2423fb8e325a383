"""A neighbour of an app, with the name of one of the testbed's packages."""

HOME = "s1"
