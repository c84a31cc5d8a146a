"""The routes of imagery from the web."""
