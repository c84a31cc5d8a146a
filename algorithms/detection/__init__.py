"""Find lines with no seed. Each search has a folder."""
