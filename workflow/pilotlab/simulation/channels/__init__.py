"""Step 3 of a drop: the small-scale fading of every link, and its covariances."""
