import numpy as np

import pilotlab


def padded_mub(cells, pilot_length, users):
    """The paper's MUB, of one symbol less and with a silent one at the end.

    No set of seven unbiased bases is known at the length 12. Users get distant cyclic shifts.
    """
    length = pilot_length - 1
    codes = pilotlab.codebook("mub_phase", cells, length)[..., np.arange(users) * length // users]
    return np.pad(codes, ((0, 0), (0, 1), (0, 0)))
