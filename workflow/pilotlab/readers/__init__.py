"""Readers of what users bring: arrays, codebooks, gain maps and their own code."""
