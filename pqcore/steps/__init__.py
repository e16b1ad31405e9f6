"""The steps that write tables, one folder each. A folder's __init__.py is light to import."""
