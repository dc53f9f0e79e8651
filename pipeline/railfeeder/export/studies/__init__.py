"""The charts, maps and findings files that all studies write."""
