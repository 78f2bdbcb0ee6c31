"""Atomic writes, and NetCDF, YAML and CSV as people save them."""
