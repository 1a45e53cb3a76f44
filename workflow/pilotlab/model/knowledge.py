"""What a design needs a cell to know. The league compares only designs that need the same."""

from enum import IntEnum


class Knowledge(IntEnum):
    """Each level includes those before it."""

    NOTHING = 0  # beyond the codes in use, its own training signal and the deployment's statistics
    OWN_USERS = 1  # their gains to all stations, as handover reports give them
    ALL_GAINS = 2
    ALL_STATISTICS = 3  # the mean power that every station's beams deliver to every user
    ALL_COVARIANCES = 4
    CHANNELS = 5  # themselves, which no design can know
