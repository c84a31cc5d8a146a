"""Labelled images: reading them, cutting them into tiles, and holding some back."""
