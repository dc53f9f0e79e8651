"""Model riders from a census table, a polygon layer or a population raster."""
