"""Covariances over a station's antennas, and the MMSE estimates that follow from them.

A channel is a row h, and its covariance is E[hᴴ·h]. Each form keeps whatever basis suits it, and
takes and gives rows at the antennas.
"""
