"""How results look: the figures, and the page that holds them."""
