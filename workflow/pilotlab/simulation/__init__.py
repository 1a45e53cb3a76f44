"""Simulate drops. Read `engine.simulate_blocks` first: it runs the model's steps in order.

Shapes name their axes: D drops, B fading blocks, J stations, Q pilot symbols, M antennas, K users
a cell, and N users in all. A batch is one block of each of D drops, or B blocks of one drop, so an
array over D broadcasts against one over B. T counts the columns of a training signal: M, or Q once
it is reduced.
"""
