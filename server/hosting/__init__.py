"""Start the server, and run it under a web server."""
