"""The web server and the `faintline` command. Nothing in here is a public Python interface."""
