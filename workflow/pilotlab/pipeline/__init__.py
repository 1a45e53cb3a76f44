"""What the Snakefile needs: the jobs of a config, which of them are due, and their processes."""
