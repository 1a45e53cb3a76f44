"""Tools that know nothing of pilots: compiled kernels, linear algebra, workers and memory."""
