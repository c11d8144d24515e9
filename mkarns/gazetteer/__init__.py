"""Facts about US counties, towns and inland waterways. docs/gazetteer.md credits their sources.

A point is a longitude and a latitude.
"""

EARTH_RADIUS_MILES = 3958.8
