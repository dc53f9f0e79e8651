"""The map layers, written as GeoJSON, a GeoPackage and a QGIS project."""
