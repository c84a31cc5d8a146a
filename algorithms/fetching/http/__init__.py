"""Every request to an imagery service is sent from here. GDAL never sends one of its own."""
