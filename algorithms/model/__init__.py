"""Run the learned models: their inputs, their weights and their predictions."""
