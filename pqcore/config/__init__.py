"""From YAML, CSV and Python's values to a validated study. Only from_python.py imports NumPy."""
