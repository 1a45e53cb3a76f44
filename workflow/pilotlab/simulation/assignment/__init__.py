"""Which user sends which code, and which access points serve it.

Gains are (D, station, N), as everywhere. Codes are numbers within a cell's codebook, (D, cell, K).
"""
