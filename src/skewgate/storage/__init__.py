"""The NetCDF formats."""
