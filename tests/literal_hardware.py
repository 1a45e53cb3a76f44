"""Distorting hardware, simulated by sending symbols through it. It imports nothing of pilotlab."""

import numpy as np

# The best steps of a uniform quantiser for a Gaussian of variance one, from Max (1960).
STEPS = {1: 1.596, 2: 0.9957, 3: 0.5860, 4: 0.3352}
ERRORS = {None: 0, 1: 0.3634, 2: 0.1188, 3: 0.03744, 4: 0.01154}


def normal(rng, *shape):
    return rng.normal(size=(*shape, 2)) @ [1, 1j] / np.sqrt(2)


def quantised(signal, mean_power, bits):
    """Without any division by a gain."""
    step, half = STEPS[bits] * np.sqrt(mean_power / 2), 2 ** (bits - 1)
    real, imag = (
        np.floor(part / step).clip(-half, half - 1) + 0.5 for part in (signal.real, signal.imag)
    )
    return step * (real + 1j * imag)


def at_the_antennas(rng, sent, powers, channels, gains, noise, network):
    """Symbols are (symbol, user), and channels (station, user, antenna)."""
    user, station = network.get("user_evm", 0), network.get("station_evm", 0)
    sent = sent + user * np.sqrt(powers) * normal(rng, *sent.shape)
    heard = np.einsum("tn,jnm->tjm", sent, channels)
    heard += station * np.sqrt(powers @ abs(channels) ** 2) * normal(rng, *heard.shape)
    heard += np.sqrt(noise) * normal(rng, *heard.shape)
    if not (bits := network.get("adc_bits")):
        return heard
    return quantised(heard, (gains @ powers * (1 + user**2 + station**2) + noise)[:, None], bits)


def measured_sinr(sent, got):
    """Regress what each user's receiver gets on what was sent to or by it; both (symbol, user)."""
    useful = (got * sent.conj()).sum(axis=0) / (abs(sent) ** 2).sum(axis=0) * sent
    return (abs(useful) ** 2).mean(axis=0) / (abs(got - useful) ** 2).mean(axis=0)


def uplink(rng, channels, beams, gains, powers, noise, network, symbols):
    """Return the symbols, and what comes out of the beams (station, antenna, user)."""
    sent = np.sqrt(powers) * normal(rng, symbols, len(powers))
    heard = at_the_antennas(rng, sent, powers, channels, gains, noise, network)
    return sent, np.einsum("tjm,jmn->tn", heard, beams)


def downlink(rng, channels, beams, noise, network, symbols):
    user, station = network.get("user_evm", 0), network.get("station_evm", 0)
    sent = normal(rng, symbols, beams.shape[-1])
    radiated = np.einsum("tn,jmn->tjm", sent, beams)
    radiated += station * np.sqrt((abs(beams) ** 2).sum(axis=-1)) * normal(rng, *radiated.shape)
    got = np.einsum("tjm,jnm->tn", radiated, channels)
    got += user * np.sqrt((abs(got) ** 2).mean(axis=0)) * normal(rng, *got.shape)
    return sent, got + np.sqrt(noise) * normal(rng, *got.shape)
