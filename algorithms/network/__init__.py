"""The immutable network of lines: its edit actions, its checks, and its files."""
