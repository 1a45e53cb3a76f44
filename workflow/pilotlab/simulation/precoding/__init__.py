"""Step 5 of a drop: each station turns its training signal into beams."""
