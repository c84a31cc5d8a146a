"""Files of lines, in and out."""
