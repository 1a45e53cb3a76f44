"""Step 2 of a drop: which user sends which code.

Gains are (D, station, N), as everywhere. Codes are numbers within a cell's codebook, (D, J, K).
"""
