"""Read ray-traced paths as a gain map. docs/reference/multipath.md describes the files.

Every layout ends as one `PathTable`, by way of `arrays` or `rows`. `conversion` checks that table
and makes the map. An error's message continues the file's name.
"""
