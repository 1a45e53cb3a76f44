"""Step 4 of a drop: uplink training, and the gains and channels that stations estimate from it."""
