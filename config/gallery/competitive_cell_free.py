import numpy as np


def wrapped(lines):
    return lines - 1000 * np.round(lines / 1000)


def links(stations, places, rng):
    """Return the gains and bearings from a square grid. Neighbouring users have like shadowing."""
    side = round(stations**0.5)
    row, column = np.divmod(np.arange(stations), side)
    lines = wrapped(places - 1000 / side * (column + 0.5 + 1j * (row + 0.5))[:, None])
    root = np.linalg.cholesky(2 ** (-abs(wrapped(places - places[:, None])) / 9))
    shadowing_db = 4 * rng.normal(size=lines.shape) @ root.T
    gains = 10 ** ((shadowing_db - 30.5) / 10) * np.hypot(abs(lines), 10) ** -3.67
    return {"gains": gains, "bearing": np.angle(lines)}


def same_people(cells, rng):
    """Each of four base stations admits the first ten people who hear it best."""
    places = rng.uniform(0, 1000, (200, 2)) @ [1, 1j]
    cellular = links(4, places, rng)
    best = cellular["gains"].argmax(axis=0)
    admitted = np.concatenate([np.flatnonzero(best == cell)[:10] for cell in range(4)])
    if cells == 4:
        return {name: values[:, admitted] for name, values in cellular.items()}
    return links(cells, places[admitted], rng)
