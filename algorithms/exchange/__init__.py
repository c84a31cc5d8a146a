"""Import and export files of lines."""
