"""Draw training drops, and fit the models of trained parts on them."""
