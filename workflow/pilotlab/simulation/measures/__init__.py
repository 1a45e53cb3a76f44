"""The metrics: the rates, the errors of the estimates, and the scores of a detector."""
