"""Imagery as it is delivered: tiles, band files and products, in a folder, an archive or a VRT."""
