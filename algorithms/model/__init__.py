"""The learned model when it runs: its input, its weights, and its predictions."""
