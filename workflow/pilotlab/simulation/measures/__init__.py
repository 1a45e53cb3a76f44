"""Step 6 of a drop: the metrics, which are the errors of the estimates and the rates."""
