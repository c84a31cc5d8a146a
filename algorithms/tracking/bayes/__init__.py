"""Gao and Bischof, "Bayesian Tracking of Linear Structures in Aerial Images"."""
