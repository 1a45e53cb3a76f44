"""Read ray-traced paths as a gain map. docs/multipath.md describes the files.

An error's message continues the file's name.
"""
