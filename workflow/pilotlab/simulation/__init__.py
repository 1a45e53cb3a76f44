"""Simulate drops. Read `steps.simulate_drop` first: it shows the model's steps in order.

Shapes name their axes: D drops, J cells or stations, Q pilot symbols, K users a cell, N = JK.
T is the number of columns of a station's training signal: M antennas, or Q once it is reduced.
"""
