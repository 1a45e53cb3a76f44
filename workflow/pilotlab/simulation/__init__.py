"""Simulate drops. `loop` takes each through six steps, which have a folder each:

1. deployment: where the users are, as gains and bearings
2. assignment: which user sends which code
3. channels: the small-scale fading
4. estimation: uplink training, and what a station learns from it
5. precoding: the beams
6. measures: each user's rate

The folder power sets the users' powers after step 1, and the beams' powers before step 6.

Shapes name their axes: D drops, J cells or stations, Q pilot symbols, K users a cell, N = JK.
T is the number of columns of a station's training signal: M antennas, or Q once it is reduced.
"""
