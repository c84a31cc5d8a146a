"""Socket events."""
