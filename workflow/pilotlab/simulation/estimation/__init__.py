"""The gains and channels that stations estimate from their training signals."""
