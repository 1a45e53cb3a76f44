"""Power control, on the uplink before training and on the downlink after the beams are formed.

A power of 1 is the one that the network's noise settings refer to.
"""
