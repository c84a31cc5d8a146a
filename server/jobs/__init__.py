"""Searches and learning, which run in the background."""
