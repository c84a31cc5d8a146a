"""Find a whole road network with no seed."""
