import json
import re
from pathlib import Path

import pytest

import pilotlab
from pilotlab.codebooks.families import FAMILIES
from pilotlab.config import loading, study
from pilotlab.config.curves import curve_of
from pilotlab.config.keys import NETWORK_KEYS
from pilotlab.config.network_keys import MapFile
from pilotlab.config.user_files import map_of
from pilotlab.model.locations import ROOT
from pilotlab.model.options import Choice, spelled
from pilotlab.pipeline.graph import JobGraph
from pilotlab.report.figures.catalogue import STUDY_FIGURES
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS
from pilotlab.simulation.estimation.gains import usual_gains
from pilotlab.simulation.precoding.schemes import SCHEMES

pytestmark = pytest.mark.usefixtures("here")

CLEAN = """\
run: [paper]
drops: 1000
users: [1, 2, 3]
network: {antennas: 64, uplink_noise: 0.01}
compare:
  - {scheme: nulling_zf, codebooks: [mub_phase], beta: [0, 1]}
"""


def load(content, **arguments):
    Path("mine.yaml").write_bytes(content.encode() if isinstance(content, str) else content)
    return loading.load([Path("mine.yaml")], arguments)


def jobs(content, **arguments):
    return {
        path: job.fingerprint for path, job in JobGraph(load(content, **arguments)).jobs.items()
    }


def respelled(old, new):
    assert old in CLEAN
    return CLEAN.replace(old, new)


@pytest.mark.parametrize(
    "content",
    [
        *(respelled("0.01", text) for text in ("1e-2", "'0.01'", "1.0E-02", ".01")),
        *(
            respelled("1000", text)
            for text in ("1e3", "1.0e3", "'1000'", "1_000", "01000", "1000.0")
        ),
        *(
            respelled("[1, 2, 3]", text)
            for text in ("1-3", "1..3", "1:3", "1–3", "[3, 1-2, 2]", "1, 2, 3")
        ),
        *(
            respelled("uplink_noise: 0.01", text)
            for text in ("uplink_noise_db: -20", "uplink_snr_db: 20")
        ),
        respelled("[mub_phase]", "MUB-Phase"),
        respelled("[mub_phase]", "[mub_phase, MUB_PHASE]"),
        respelled("nulling_zf", "Nulling_ZF"),
        respelled("[0, 1]", "[1.0, -0.0, 1]"),
        respelled("[paper]", "Paper"),
        respelled("antennas", "Antennas"),
        respelled("  - {", "  {"),
        respelled("64", "64, angular_spread_deg: 10"),
        CLEAN + CLEAN.splitlines()[-1],
        CLEAN + "codebook_files:\nstudies:\n",
        CLEAN.replace("\n", "\t# note\r\n").encode("utf-8-sig"),
        CLEAN.replace(": ", ":\u00a0"),
        *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("# réglages\n" + CLEAN).encode("cp1252"),
        json.dumps(
            {
                "compare": [{"beta": [0, 1], "codebooks": ["mub_phase"], "scheme": "nulling_zf"}],
                "network": {"uplink_noise": 1e-2, "antennas": 64},
                **{"users": [1, 2, 3], "drops": 1000, "run": ["paper"]},
            },
            indent="\t",
        ).encode("utf-8-sig"),
    ],
    ids=lambda content: "",
)
def test_an_ordinary_spelling_gives_the_same_jobs(content):
    assert jobs(content) == jobs(CLEAN)


def test_config_arguments_are_strings_and_win():
    edited = respelled("64, uplink_noise: 0.01", "32, uplink_noise: 5")
    assert jobs(edited, network={"antennas": "64", "uplink_noise_db": "-20"}) == jobs(CLEAN)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("drop: 5", "drop is not a key. Did you mean drops"),
        ("network: {antenas: 5}", r"network\.antenas is not a key. Did you mean antennas"),
        ("K: 3", "K is not a key. Use users"),
        ("network: {M: 3}", "Use network.antennas"),
        ("Q: 3", "Use network.pilot_length"),
        ("studies: {a: {J: 3}}", r"studies\.a\.J is not a key. Use network.cells"),
        ("antennas: 64", "goes under `network`"),
        (
            "compare: [{scheme: mr, codebook: mub}]",
            r"compare\[1\].codebook .*Did you mean codebooks",
        ),
        ("compare: [{codebooks: mub}]", r"compare\[1\].scheme is missing"),
        ("compare: [mr]", "compare = mr will not do"),
        ("compare: [{scheme: mrr, codebooks: mub}]", "scheme = mrr .*Did you mean mr"),
        ("compare: [{scheme: mr, codebooks: mub, gains: mll}]", "gains = mll .*Did you mean ml"),
        (
            "compare: [{scheme: nulling_zf, codebooks: mub, beta: [0, 1.5]}]",
            "beta = 1.5 .*from 0 to 1",
        ),
        ("users: 1-8", "users = 8 is above network.pilot_length = 7"),
        ("users: 7-1", "runs backwards"),
        ("users: []", "users = .* is empty"),
        ("users: 2.5", "users = 2.5 .*whole number"),
        ("drops: yes", "drops = yes is not a number"),
        ("drops:", r"drops \(left blank\)"),
        ("drops: 5,000", "drops = 5,000 has a comma"),
        ("drops: 1e12", "drops = 1e12 .*100,000,000"),
        ("drops: 1e8", "more than 20,000 simulation jobs"),
        ("network: {antennas: 4}", "antennas = 4 is below pilot_length = 7"),
        ("network: {cells: 5}", "cells = 5 .*try 4 or 7"),
        ("network: {cells: 19}", "mub_phase with 19 cells .*proved impossible.*designed"),
        ("network: {radius_m: .nan}", "radius_m = .nan is not"),
        ("network: {radius_m: NaN}", "radius_m = NaN is not finite"),
        ("network:\n  pathloss_exponent: 2,5", "pathloss_exponent = 2,5 .*as in 2.5"),
        ("network: {pathloss_exponent: 2,5}", "decimal comma"),
        ("network: {uplink_noise: -30}", "uplink_noise = -30 is out of range.*uplink_noise_db"),
        ("network: {uplink_noise: 1, uplink_noise_db: 0}", "set the same noise"),
        ("network: {min_distance_m: 9}", "min_distance_m = 9 .*at most 8.66"),
        (
            "network: {antennas: 1e6}\nsampler: antennas",
            "GB, most of it for the channels. The limit",
        ),
        ("network: 5", "network = 5 will not do"),
        ("studies: {../up: {}}", "'../up' is not a plain folder name"),
        ("studies: {my study: {}}", "such as my_study"),
        ("studies: {logs: {}}", "is taken"),
        ("studies: {idle: {users: 9}}", "In the study idle: users = 9"),
        ("studies: [a]", "studies must map"),
        ("run: [papr]", "run = papr .*Did you mean paper"),
        ("run: []", "run is empty"),
        ("sweep: {users: [1, 2]}", "sweep: takes network settings only"),
        ("sweep: {antennas: [8, many]}", "antennas = many"),
        ("sweep: {antennas: [4, 8]}", "antennas = 4 is below"),
        ("sweep: {antennas: 8, cells: 7, radius_m: 1}", "one or two"),
        ("figures: [maen]", "figures = maen .*Did you mean mean"),
        ("codebook_files: {a: a.npy}\ncompare: {scheme: mr, codebooks: a}", "a.npy is not a file"),
        ("scheme_files: {a: a.py}\ncompare: {scheme: a, codebooks: mub}", "a.py cannot be read"),
        ("drops: 1\nseed: 2\ndrops: 3", "drops is repeated, on lines 1 and 3"),
        ('{"drops": 1, "drops": 3}', "drops is repeated"),
        ("drops: 1\nDrops: 3", "repeated in another spelling"),
        ("network:\n\tcells: 3", "line 2 .*spaces, not tabs"),
        ("- drops", "must hold keys and values"),
        ("", "must hold keys and values"),
        ('title: "a\\x1bb"', "control character"),
        ("a: &a [*a]", "contains itself"),
        ("title: café".encode("cp1252"), "legacy code page: save it as UTF-8"),
    ],
)
def test_a_refusal_names_the_key_the_value_and_a_remedy(content, message):
    with pytest.raises(pilotlab.PilotlabError, match=message) as refused:
        jobs(content)
    assert len(str(refused.value).splitlines()) <= 2


def test_shipped_studies_that_are_not_run_do_not_block_a_small_network():
    config = load(
        "run: paper\nusers: 1-2\nnetwork: {pilot_length: 2}\n"
        "compare: {scheme: mr, codebooks: gaussian}"
    )
    assert [len(study.rows) for study in config.studies] == [2]


def test_a_study_overrides_the_defaults_and_is_not_silently_idle():
    text = "network: {antennas: 32}\nstudies: {mine: {network: {uplink_snr_db: 10}, drops: 9}}\n"
    assert [study.name for study in load(text).studies] == ["mine"]
    assert [study.name for study in load(text + "run: paper").studies] == ["paper"]
    (study,) = load(text + "run: MINE").studies
    network = study.rows[0].case.network
    assert (study.settings.drops, network.antennas, network.uplink_noise) == (9, 32, 0.1)


def test_a_title_may_be_any_printable_text():
    (study,) = load("run: a\nstudies: {a: {title: 👩\u200d🔬 β}}").studies
    assert study.settings.title == "👩\u200d🔬 β"


def test_a_config_without_studies_is_one_study():
    config = loading.resolve({"users": 2, "compare": {"scheme": "mr", "codebooks": "mub"}}, map_of)
    assert [study.name for study in config.studies] == ["paper"]


def test_the_working_folders_config_is_read(here):
    (here / "config").mkdir()
    (here / "config/config.yaml").write_text("run: paper\ndrops: 77")
    assert [study.settings.drops for study in loading.load().studies] == [77]


def test_the_shipped_config_is_the_paper():
    config = loading.load(arguments={"drops": 200})
    assert {study.settings.drops for study in config.studies} == {200}
    assert len(config.studies[0].rows) == 49
    (network,) = {row.case.network for row in config.studies[0].rows}
    assert all(network[option] == option.default for option in NETWORK_OPTIONS.values())


def test_the_readme_covers_every_key_and_no_other():
    readme = (ROOT / "config/README.md").read_text()
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", readme, re.M)
    models = (study.Study, study.Entry, study.CodebookFile, study.FunctionFile, MapFile)
    keys = {"studies", "run", *NETWORK_KEYS, *(key for m in models for key in m.model_fields)}
    assert {key for key, _ in rows} == keys
    defaults = {k: o.default for k, o in (NETWORK_OPTIONS | CURVE_OPTIONS).items()} | {
        k: study.Study.model_fields[k].default
        for k in ("seed", "drops", "shard_drops", "sampler", "design_effort")
    }
    defaults["gains"] = usual_gains(is_papers_scheme=False, is_cell_free=False)
    for key, default in defaults.items():
        stated = dict(rows)[key].strip("`")
        assert (
            float(stated) == default
            if isinstance(default, float)
            else stated == spelled(default).lower()
        )
    choices = [o for o in (NETWORK_OPTIONS | CURVE_OPTIONS).values() if isinstance(o, Choice)]
    for name in (*FAMILIES, *SCHEMES, *STUDY_FIGURES, *(key for o in choices for key in o.table)):
        assert f"`{name}`" in readme


def test_a_blank_study_is_never_ignored_in_silence():
    config = load("studies: {improved: null}")
    assert "improved" not in [study.name for study in config.studies]
    assert config.notices == ["studies.improved is blank, so the study improved is left out."]
    config = load("run: x\nstudies: {x: null}")
    assert [study.name for study in config.studies] == ["x"]
    assert config.notices == ["studies.x is blank, so it has the top level's settings."]


def test_an_own_name_wins_over_a_built_in_one():
    pilotlab.write_codebook("a.npy", pilotlab.codebook("gaussian"))
    Path("a.py").write_text("def f(own_pilots):\n    return own_pilots\n")
    config = load(
        "run: paper\nusers: 2\ncodebook_files: {MUB: a.npy}\nscheme_files: {local_zf: a.py}\n"
        "compare: {scheme: local_zf, codebooks: [mub, orthogonal]}"
    )
    own, mixed = (curve_of(row.case) for row in config.studies[0].rows)
    assert (own.own, mixed.own) == ({"scheme", "codebook"}, {"scheme"})
    assert not mixed.has_scheme("local_zf")  # so it is not taken for the paper's baseline
    assert [notice.partition(",")[0] for notice in config.notices[:2]] == [
        "local_zf is your own scheme",
        "MUB is your own codebook",
    ]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("network: {alpha: 3}", "pathloss_exponent"),
        ("network: {antenas: 3}", "antennas"),
        ("antennas: 3", "network"),
        ("compare: {scheme: mr, codebooks: mub, asignment: local}", "assignment"),
    ],
)
def test_an_unknown_key_gets_the_nearest_one_and_no_list(text, meant):
    with pytest.raises(pilotlab.PilotlabError, match=meant) as refusal:
        load(text)
    assert len(str(refusal.value)) < 200


def test_an_argument_that_a_study_overrides_gets_a_notice(here):
    (here / "mine.yaml").write_text("run: mine\nstudies: {mine: {drops: 9}}")
    (notice,) = loading.load([here / "mine.yaml"], {"drops": 5}).notices
    assert "sets its own drops, which wins over --config" in notice
