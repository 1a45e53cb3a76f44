"""Choosing who gets which code: what sharing costs, and the searches that lower it.

Gains are (D, station, N), as everywhere. Codes are numbers within a cell's codebook, (D, J, K).
"""
