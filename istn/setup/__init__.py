"""What a machine needs, and how it gets it.

The scripts of a checkout use this package before any requirement is installed, so it imports the
standard library, `istn.files` and `topologies.errors`, and nothing else.
"""
