"""The default tracker, one-click seeds and connect, all on the learned model."""
