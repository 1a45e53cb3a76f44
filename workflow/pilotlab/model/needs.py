"""What a part may need of the other parts of a case.

A part lists what it `requires`, and another says which of these it `rules_out`, and why. So neither
has to name the other, and a new part is refused wherever it cannot work.
"""

from enum import Enum


class Need(Enum):
    """Each value continues the sentence "The part needs …"."""

    CELLS = "stations that each serve the users of one cell"
    ACCESS_POINTS = "network.service = cell_free"
    POOL = "network.pool, the number of devices in a cell"
    KNOWN_USERS = "stations that know who their users are"
    MANY_BLOCKS = "many fading blocks of the same users"
    MOMENTS = "moments over each link's fading"
    SPECTRA = "each link's power by angle, from its true covariance"
    ANTENNA_POWERS = "the diagonal of each user's true covariance"
    COVARIANCES = "each user's true covariance"
    CHANNELS = "each user's true channel"
    STILL_CHANNEL = "a channel that stands still from the pilot to the data"
    COHERENCE_BLOCK = "network.coherence_block"
    ONE_POWER = "pilots and data at one power"
