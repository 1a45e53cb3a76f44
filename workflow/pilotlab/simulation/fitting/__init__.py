"""Weights and powers that follow from what the beams deliver on average.

They are fitted on fading blocks of their own. Powers that were fitted to the blocks that are scored
would look better than they are.
"""
