"""Grow a network from the lines that are known."""
