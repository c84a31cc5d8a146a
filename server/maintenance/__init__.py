"""Back a data folder up, restore it, and move it to another database."""
