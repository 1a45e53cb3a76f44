"""The processes that Snakemake starts. Each rule has a module here, with a function `run`."""
