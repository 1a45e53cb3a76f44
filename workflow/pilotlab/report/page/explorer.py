"""The data and the charting library of the page's explorer."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from pilotlab.analysis.intervals import half_width, lead_ends
from pilotlab.analysis.quantities import FALSE_ALARM_RATES, Quantity, quantity_of
from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import Summary
from pilotlab.analysis.winners import most_telling, settings_of
from pilotlab.config.curve_names import without_measure
from pilotlab.config.curves import Curve
from pilotlab.model.locations import cache_folder
from pilotlab.report.figures.drawing import capitalised
from pilotlab.report.figures.style import Look, axis_name
from pilotlab.results.atomic import write_text

# Every 25th false-alarm rate is a power of ten.
_CDF_POINTS = sorted({1, 2, *range(4, 197, 3), 198, 199, *range(0, 201, 25)})
_MOST_NUMBERS = 500_000  # of one study's measure; a huge sweep is cut there
_CURVES_AT_FIRST = 8
_DASHES = {"-": [1, 0], "--": [6, 3], "-.": [7, 2, 1, 2], ":": [1, 3]}


def library() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes seconds, so it is kept."""
    kept = cache_folder() / f"vega-{version('vl-convert-python')}.js"
    if not (kept.exists() and (script := kept.read_text(encoding="utf-8")).endswith("// whole")):
        import vl_convert

        bundle = vl_convert.javascript_bundle()  # type: ignore[call-arg]
        write_text(kept, script := f"{bundle}\n// whole")
    return script


def _rounded(values: Any) -> list[float | None]:
    return [float(f"{value:.5g}") if np.isfinite(value) else None for value in np.ravel(values)]


def _symbol(look: Look) -> dict[str, Any]:
    """The static figures' look, with the marker as an SVG path of radius one."""
    from matplotlib.markers import MarkerStyle

    marker: Any = MarkerStyle(look.marker)
    corners = marker.get_path().to_polygons(marker.get_transform().scale(40, -40))[0] / 20
    return {
        "colour": look.colour,
        "fill": "#fff" if look.hollow else look.colour,
        "shape": "M" + "L".join(f"{x:.2f} {y:.2f}" for x, y in corners) + "Z",
        "dashes": _DASHES.get(look.dashes) or list(look.dashes[1]),
    }


def _lead_ends(rivals: list[Result], statistic: str) -> list[list[list[float | None]]]:
    """Return the paired interval of each one's lead over each, as in `Result.lead_over`."""
    values = np.array([result[statistic].value for result in rivals])
    errors = np.array([result[statistic].errors for result in rivals])
    if quantity_of(statistic).leads_by_difference:
        margins = half_width(((errors[:, None] - errors) ** 2).sum(axis=-1), errors.shape[1])
        ends = values[:, None] - values + np.array([-margins, margins])
    else:
        ends = lead_ends(values[:, None], errors[:, None], values, errors)
    return [[_rounded(pair) for pair in row] for row in np.moveaxis(ends, 0, -1)]


def _setting(rivals: list[Result], curves: list[Curve], quantity: Quantity) -> dict[str, Any]:
    return {
        "at": {"K": rivals[0].users, **rivals[0].point},
        "results": [
            {
                "curve": curves.index(result.curve),
                "cdf": [_rounded(row[_CDF_POINTS]) for row in result.cdfs[quantity.name]],
                **{name: _rounded(result.intervals[name]) for name in quantity.explored},
            }
            for result in rivals
        ],
        "leads": {name: _lead_ends(rivals, name) for name in quantity.explored},
    }


def measure_data(summary: Summary, looks: Mapping[Curve, Look]) -> dict[str, Any]:
    """For a summary of one measure."""
    curves, groups = list(summary.labels), settings_of(summary)
    quantity, count = summary.quantity, len(summary.quantity.explored)
    sizes = np.cumsum([len(g) * (3 * len(_CDF_POINTS) + 2 * count * len(g)) for g in groups])
    shown = groups[: max(int(sizes.searchsorted(_MOST_NUMBERS)), 1)]
    return {
        "title": summary.measure_title,
        "statistics": quantity.explored,
        "quantity": "Rate" if summary.is_of_rates else capitalised(quantity.noun),
        "isError": quantity.is_error,
        "isDifference": quantity.leads_by_difference,
        "isShare": quantity.is_share,
        "curves": [
            {"label": without_measure(curve, label), **_symbol(looks[curve])}
            for curve, label in summary.labels.items()
        ],
        "unit": summary.unit,
        "reference": curves.index(summary.reference),
        "telling": [curves.index(curve) for curve in most_telling(summary, _CURVES_AT_FIRST)],
        "axes": {key: axis_name(key, summary) for key in (*summary.sweep, "K")},
        "values": summary.sweep | {"K": summary.users},
        "probabilities": _rounded(
            (FALSE_ALARM_RATES if quantity.is_share else summary.probabilities)[_CDF_POINTS]
        ),
        "settings": [_setting(rivals, curves, quantity) for rivals in shown],
        "omitted": len(groups) - len(shown),
    }
