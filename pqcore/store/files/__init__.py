"""NetCDF files, in and out."""
