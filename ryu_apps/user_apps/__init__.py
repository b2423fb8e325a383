"""Runs users' Ryu apps unchanged, on Ryu or os-ken, and tells of what goes wrong in them."""
