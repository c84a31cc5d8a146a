"""The protocols. Each module turns a service's description of itself into layers.

The descriptions are parsed here and not by OWSLib, pystac-client or GDAL's drivers, because those
send requests of their own, which the address check would not see.
"""
