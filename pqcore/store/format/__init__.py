"""What the stored files say: layouts, tables, records and the manifest. Light to import: no NumPy."""
