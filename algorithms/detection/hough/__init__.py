"""Gao and Bischof, "Detection of Linear Structures in Remote-Sensed Images"."""
