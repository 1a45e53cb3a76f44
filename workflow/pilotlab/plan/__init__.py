"""What the workflow has to do for a config, and which of it is done."""
