"""Gain maps, from the files and objects that people have.

`reading` is the way in. The other modules' errors continue the map's name, as in "has no link".
"""
