"""Who may do what, and what is kept. Nothing in here is a public Python interface."""
