"""A user's own functions, each as one more implementation of a step."""
