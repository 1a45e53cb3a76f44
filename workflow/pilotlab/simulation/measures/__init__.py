"""Step 6 of a drop: the powers that the beams deliver, and the rates that follow."""
