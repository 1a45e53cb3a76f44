from pilotlab.config import studies
from pilotlab.config.model import FIGURES
from pilotlab.figures import catalogue, style
from pilotlab.report.captions import captions


def test_every_figure_has_a_key_and_a_caption():
    of_studies = {draw.__name__ for draw in catalogue.ONE_SETTING + catalogue.SWEEP}
    assert of_studies == set(FIGURES)
    assert set(captions()) == of_studies | {draw.__name__ for draw in catalogue.THEORY}


def test_the_curves_of_a_shipped_study_differ_without_colour(here):
    shipped = studies.load().studies
    looks = style.looks(
        list(dict.fromkeys(case.curve for study in shipped for case in study.cases))
    )
    for study in shipped:
        curves = {case.curve for case in study.cases}
        assert len({(looks[c].marker, looks[c].hollow) for c in curves}) == len(curves)
