"""A key that can have no effect is refused, with the key that it needs."""

import numpy as np
import pytest
import yaml

import pilotlab
from pilotlab.config import loading

pytestmark = pytest.mark.usefixtures("here")

MR = {"scheme": "mr", "codebooks": "dft"}
SCATTERING = {"fading": "local_scattering"}
LATE = {"pilot_spacing_hz": 3e4, "timing_error_s": 1e-6}


def load(here, config, **arguments):
    (here / "mine.yaml").write_text(yaml.safe_dump({"drops": 2, "users": 2} | config))
    return loading.load([here / "mine.yaml"], arguments)


def as_study(here, study):
    return load(here, {"studies": {"mine": {"compare": [MR]} | study}})


def as_call(here, study):
    keys = {"users": 2, "drops": 2, "cores": 1} | study
    return pilotlab.compare(keys.pop("compare", [MR]), **keys)


@pytest.mark.parametrize("run", [as_study, as_call])
@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"sweep": {"angular_spread_deg": [5, 20]}}, "angular_spread_deg .* local_scattering"),
        ({"network": {"correlation_factor": 0.9}}, "correlation_factor .* fading = exponential"),
        ({"network": {"timing_error_s": 1e-6}}, "timing_error_s .* pilot_spacing_hz"),
        ({"network": {"speed_kmh": 50}}, "speed_kmh .* pilot_spacing_s or data_delay_s"),
        ({"networks": {"a": {"side_m": 50}, "b": {}}}, "networks.a.side_m .* layout = random"),
        (
            {"compare": [MR | {"scheme": "full_pilot_zf", "correlation": "learned"}]},
            r"compare\[1\].correlation .* multicell_mmse",
        ),
        ({"compare": [MR, MR | {"beta": 1}]}, r"compare\[2\].beta .* nulling_zf"),
        ({"compare": [MR | {"timing": "known"}]}, "timing .* network.timing_error_s"),
        ({"compare": [MR | {"power_gap_db": 3}]}, "power_gap_db .* uplink_power = gap"),
        (
            {"compare": [MR | {"link": "uplink"}], "sweep": {"downlink_snr_db": [30, 40]}},
            "sweep of downlink_snr_db .* link = downlink",
        ),
        (
            {"networks": {"a": {"antennas": 8}, "b": {}}, "sweep": {"antennas": [16, 32]}},
            "networks.a sets antennas, and the sweep of antennas would override",
        ),
    ],
)
def test_an_idle_key_is_refused_with_what_it_needs(study, message, run, here):
    with pytest.raises(pilotlab.PilotlabError, match=message):
        run(here, study)


@pytest.mark.parametrize(
    "study",
    [
        {"network": {"angular_spread_deg": 10, "speed_kmh": 0}, "compare": [MR | {"beta": 0}]},
        {"network": {"downlink_snr_db": 30}, "compare": [MR | {"link": "uplink"}]},
        {"network": {"correlation_factor": 0.9}, "sweep": {"fading": ["rayleigh", "exponential"]}},
        {"networks": {"late": LATE, "ideal": {}}, "compare": [MR | {"timing": "known"}]},
    ],
    ids=["defaults", "the other link's noise", "at some points", "in some networks"],
)  # fmt: skip
def test_a_key_that_misleads_nobody_passes(study, here):
    assert np.isfinite(as_call(here, study)["mean"]).all()


def test_a_study_may_inherit_a_key_that_it_has_no_use_for(here):
    studies = {"white": {"network": {"fading": "rayleigh"}}}
    config = {"network": SCATTERING | {"angular_spread_deg": 5}, "compare": [MR]}
    assert [study.name for study in load(here, config | {"studies": studies}).studies] == ["white"]


def test_a_key_that_no_study_has_a_use_for_is_refused_at_the_top_level_too(here):
    for config, arguments in (({"network": {"side_m": 5}}, {}), ({}, {"network": {"side_m": 5}})):
        with pytest.raises(pilotlab.PilotlabError, match=r"network\.side_m can have no effect"):
            load(here, {"run": "paper"} | config, **arguments)
