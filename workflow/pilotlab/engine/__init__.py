"""The numerics: layout → gains → fading → scheme → SINR. No files, no Snakemake, no plots.

Shapes name their axes: D drops, J cells or stations, Q pilot symbols, K users a cell, N = JK.
T is the number of columns of a station's training signal: M antennas, or Q once reduced.
"""
