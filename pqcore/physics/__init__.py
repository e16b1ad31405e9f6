"""The model: arrays in, arrays out. No files, no xarray, no Snakemake."""
