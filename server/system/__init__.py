"""File locks, the log, and periodic tasks."""
