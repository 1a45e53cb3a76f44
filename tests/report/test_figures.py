from pilotlab.config import loading
from pilotlab.report.figures import style


def test_the_curves_of_a_shipped_study_differ_without_colour(here):
    shipped = [[row.case.curve for row in study.rows] for study in loading.load().studies]
    looks = style.looks(list(dict.fromkeys(curve for curves in shipped for curve in curves)))
    for curves in shipped:
        assert len({(looks[c].marker, looks[c].hollow) for c in curves}) == len(set(curves))
