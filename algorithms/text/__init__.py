"""Text and XML from files, however they were saved."""
