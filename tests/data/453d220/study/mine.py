def shrunk(received, own_pilots, own, gains, antennas):
    despread = own_pilots.conj().T @ received
    return despread * (antennas * gains[own] / (abs(despread) ** 2).sum(axis=1))[:, None]


def signs(cells, pilot_length, users, rng):
    return rng.choice([-1, 1], (cells, pilot_length, users))
