"""Fetch an area of imagery from a web service into a GeoTIFF."""
