"""Reddy and Rajan, "Overcoming occlusions in road extraction"."""
