"""Searches that run in the background."""
