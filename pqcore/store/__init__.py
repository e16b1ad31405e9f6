"""Files: NetCDF tables, their records, the manifest and archives."""

import os

# Files appear by rename and never change, so they need no lock, which many shared file systems lack.
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")
