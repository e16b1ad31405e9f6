"""What the stored files say: layouts, tables, records and the manifest. It opens no NetCDF file."""
