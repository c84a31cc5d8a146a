"""The parts of the `faintline` command."""
