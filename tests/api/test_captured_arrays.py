"""`estimate` and `detect` go by an xarray's names, and never take real pairs for antennas."""

import numpy as np
import pytest
from xarray import DataArray

import pilotlab
from pilotlab.numerics.streams import complex_normal

RNG = np.random.default_rng(1)
PILOTS, RECEIVED = complex_normal(RNG, 4, 4, 4), complex_normal(RNG, 4, 4, 4, 4)
GAINS = RNG.uniform(1, 2, (4, 4))
Y = DataArray(RECEIVED, {"slot": [*"abcd"]}, ("slot", "site", "symbol", "antenna"))
P = DataArray(PILOTS, dims=("slot", "symbol", "code"))


def test_named_axes_may_stand_in_any_order_even_if_all_are_equally_long():
    plain = pilotlab.estimate(RECEIVED, PILOTS[:, None], 0.1)
    found = pilotlab.estimate(Y.T, P.T.rename(code="users"), np.array([[0.1]]))
    assert found.slot.values.tolist() == [*"abcd"]
    np.testing.assert_allclose(found.channel.transpose("slot", "site", ...), plain.channel)

    scores = pilotlab.detect(
        Y.transpose("antenna", ...), P.T, 0.1, gains=DataArray(GAINS.T, dims=("code", "slot"))
    )
    np.testing.assert_allclose(
        scores, pilotlab.detect(RECEIVED, PILOTS[:, None], 0.1, gains=GAINS[:, None])
    )


@pytest.mark.parametrize(
    "received",
    [
        Y[0, 0].T.rename(symbol="time"),
        Y[0, 0].rename(symbol="dim_0", antenna="dim_1"),
        DataArray([RECEIVED[0, 0].real, RECEIVED[0, 0].imag], dims=("iq", "symbol", "rx_ant")).T,
    ],
)
def test_one_name_settles_a_matrix_and_a_named_part_is_joined(received):
    plain = pilotlab.detect(RECEIVED[0, 0], PILOTS[0], 0.1)
    np.testing.assert_allclose(pilotlab.detect(received, PILOTS[0], 0.1), plain)


@pytest.mark.parametrize("call", [pilotlab.estimate, pilotlab.detect])
@pytest.mark.parametrize(
    ("received", "pilots", "words"),
    [
        (RECEIVED[0, 0, ..., None].view(float), np.eye(4), "received is real"),
        (np.array([RECEIVED[0, 0].real, RECEIVED[0, 0].imag]), np.eye(4), "received is real"),
        (RECEIVED[0, 0].view(float), PILOTS[0], "received is real"),
        (RECEIVED[0, 0], PILOTS[0, ..., None].view(float), "pilots is real"),
        (Y.T.rename(symbol="time"), P, "Call one of them symbol"),
    ],
)
def test_what_would_be_misread_is_refused(call, received, pilots, words):
    with pytest.raises(pilotlab.PilotlabError, match=words):
        call(received, pilots, 0.1)
