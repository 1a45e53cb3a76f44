"""What a user gets who leaves a key unset, and where no default would be fair."""

import numpy as np
import pytest

import pilotlab
from pilotlab.config import loading

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore::UserWarning")]

SMALL = {"cells": 3, "antennas": 8, "pilot_length": 3}
MR = {"scheme": "mr", "codebooks": "dft"}


def rates(scheme, network=SMALL, **keys):
    return pilotlab.simulate("mub", scheme, 2, drops=3, network=network, **keys).rate.values


@pytest.mark.parametrize(
    ("scheme", "usual", "other"), [("multicell_mmse", "map", "nnls"), ("nulling_zf", "nnls", "map")]
)
def test_gains_are_fitted_by_map_but_in_the_papers_scheme(scheme, usual, other):
    np.testing.assert_array_equal(rates(scheme), rates(scheme, gains=usual))
    assert not np.allclose(rates(scheme), rates(scheme, gains=other))


def test_a_cell_free_network_has_the_conventions_of_its_field():
    network = SMALL | {"service": "cell_free"}
    stated = network | {"coherence_block": 200, "pilot_energy_grows": True}
    np.testing.assert_array_equal(
        rates("partial_mmse", network),
        rates("partial_mmse", stated, gains="known", clusters="strongest"),
    )
    as_the_paper = rates("partial_mmse", network | {"coherence_block": None})
    np.testing.assert_allclose(as_the_paper / (2 / 3), rates("partial_mmse", network) / (197 / 200))


def test_the_old_name_of_the_learner_points_to_the_new_one():
    with pytest.raises(pilotlab.PilotlabError, match=r"Did you mean.*learned"):
        rates("multicell_mmse", correlation="learned_robust")


@pytest.mark.parametrize(
    "varied",
    [{"sweep": {"pilot_length": [3, 5]}}, {"networks": {"a": {"pilot_length": 3}, "b": {}}}],
)
def test_varying_the_pilot_length_takes_both_conventions(varied):
    def compared(**network):
        return pilotlab.compare(MR, users=2, drops=2, cores=1, network=network, **varied)

    with pytest.raises(pilotlab.PilotlabError, match="State coherence_block and pilot_energy_g"):
        compared()
    with pytest.raises(pilotlab.PilotlabError, match="State pilot_energy_grows under"):
        compared(coherence_block=200)
    assert compared(coherence_block=None, pilot_energy_grows=False).sizes["case"] == 2


@pytest.mark.parametrize(
    "network", [{"radius_m": 500}, {"radius_m": 500, "pathloss": "three_slope"}]
)
def test_the_papers_noise_is_refused_where_it_is_absurd_and_the_suggestion_works(network):
    with pytest.raises(pilotlab.PilotlabError, match="the paper's noise gives an absurd") as caught:
        pilotlab.simulate("dft", "local_zf", network=network)
    snr_db = int(str(caught.value).split("; ")[-1].split()[0])
    levels = {"uplink_snr_db": snr_db, "downlink_snr_db": snr_db}
    assert pilotlab.simulate("dft", "local_zf", drops=20, network=network | levels).rate.mean() > 1
    chosen = network | {"uplink_noise": 1e-3, "downlink_noise": 1e-4}
    assert pilotlab.simulate("dft", "local_zf", drops=20, network=chosen).rate.mean() < 0.1
    with pytest.raises(pilotlab.PilotlabError, match="absurd SNR"):
        loading.load(arguments={"run": "paper", "network": network})


@pytest.mark.parametrize(
    ("config", "studies"),
    [
        ({"studies": {"mine": {"compare": [MR]}}, "network": {"cells": 1}}, ["mine"]),
        ({"compare": [MR]}, ["paper"]),
        ({"studies": {"mine": {}}, "run": ["mine", "paper"]}, ["mine", "paper"]),
    ],
)
def test_only_the_users_studies_run(config, studies):
    loaded = loading.load(arguments=config)
    assert sorted(study.name for study in loaded.studies) == studies
    assert loaded.theory_seed is None


def test_a_change_to_the_shipped_studies_still_runs_them_all():
    changed = loading.load(arguments={"drops": 9, "studies": {"paper": {"drops": 7}}})
    assert [s.name for s in changed.studies] == [s.name for s in loading.load().studies]
