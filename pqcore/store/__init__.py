"""Files: NetCDF tables, their records, the manifest and archives."""
