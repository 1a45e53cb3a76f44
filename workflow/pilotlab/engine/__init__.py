"""The numerics of a drop: deployment → assignment → training → beams → link measure.

Shapes name their axes: D drops, J cells or stations, Q pilot symbols, K users a cell, N = JK.
T is the number of columns of a station's training signal: M antennas, or Q once reduced.
"""
