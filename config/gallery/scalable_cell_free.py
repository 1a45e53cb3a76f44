import numpy as np


def by_pilot(gains, codes):
    """Each user has its master. On a pilot that is still free, an access point serves the strongest
    user, unless that is over 40 dB weaker there than at its master."""
    serves = gains == gains.max(axis=0)
    for code in np.unique(codes):
        strongest = np.where(codes == code, gains, 0).argmax(axis=1)
        for point, user in enumerate(strongest):
            is_free = not serves[point, codes == code].any()
            serves[point, user] |= is_free and gains[point, user] >= gains[:, user].max() / 1e4
    return serves
