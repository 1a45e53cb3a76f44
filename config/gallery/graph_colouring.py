import numpy as np


def colours_at(gains, share, most):
    """Two users conflict if the access points that give them this share of their gain overlap."""
    ranked = np.sort(gains, axis=0)[::-1]
    last = (ranked.cumsum(axis=0) >= share * gains.sum(axis=0)).argmax(axis=0)
    chosen = gains >= ranked[last, np.arange(len(last))]
    conflicts, colours = chosen.T @ chosen, np.full(len(last), -1)
    while (left := colours < 0).any():
        members = [np.where(left, conflicts[:, left].sum(axis=1), -1).argmax()]
        for user in np.flatnonzero(left):
            if len(members) < most and not conflicts[user, members].any():
                members.append(user)
        colours[members] = colours.max() + 1
    return colours


def colouring(gains, codebook, users):
    """Bisect for the largest share at which the pilots suffice."""
    gains, pilots = gains[:, 0], codebook.shape[-1]
    low, high, most = 0.0, 1.0, round(users / pilots) + 1
    while high - low > 1e-3:
        share = (low + high) / 2
        low, high = (share, high) if colours_at(gains, share, most).max() < pilots else (low, share)
    return colours_at(gains, low, most) % pilots
