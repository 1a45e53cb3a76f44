"""A finished study, in a notebook."""

import json
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pilotlab.analysis.summary import fetch_file, summary_of
from pilotlab.analysis.tabulation import identity, with_later_variables
from pilotlab.config.cases import find_name
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.mapped import GAIN_MAP
from pilotlab.figures import style
from pilotlab.figures.catalogue import STUDY_FIGURES, draw_study
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError, suggest
from pilotlab.model.options import spelled
from pilotlab.model.values import plain_name, to_number
from pilotlab.paths import STATE
from pilotlab.storage import netcdf, prepared_maps
from pilotlab.storage.drops import load_drops

if TYPE_CHECKING:
    import xarray
    from matplotlib.figure import Figure

SOURCES = "pilotlab_sources"  # the key in a Dataset's encoding, which selecting cases keeps


@dataclass(frozen=True)
class Sources:
    """Where the codebooks, plans and gain map behind a summary are: a folder, or memory."""

    folder: Path | None = None
    kept: Mapping[str, Any] = field(default_factory=dict)  # by fingerprint
    gain_map: GainMap | None = None

    def path(self, stored: str) -> Path:
        """Of a file that was results/<study>/…, wherever its folder has gone."""
        if self.folder is None:
            raise PilotlabError("This figure needs a result as `compare` or `load` returned it.")
        return self.folder.joinpath(*Path(stored).parts[2:])

    def fetch(self, kind: str, reference: Mapping[str, str]) -> Any:
        if reference["fingerprint"] in self.kept:
            return self.kept[reference["fingerprint"]]
        return fetch_file(kind, {**reference, "path": str(self.path(reference["path"]))})

    def map_with(self, digest: str) -> GainMap:
        if self.gain_map:
            return self.gain_map
        for path in (self.path("").parents[1] / STATE).glob("maps/*.npz"):
            with suppress(PilotlabError):
                if (gain_map := prepared_maps.load(path)).digest == digest:
                    return gain_map
        raise PilotlabError("This figure needs the gain map. Run the workflow here once more.")


def _is_same(stored: Any, wanted: Any) -> bool:
    with suppress(ValueError):
        return to_number(stored) == to_number(wanted)
    return plain_name(stored) == plain_name(wanted)


def _select(records: list[dict[str, Any]], selection: Mapping[str, Any]) -> dict[str, Any]:
    """The one case that the selection names. An option that a scheme does not read fits any."""
    rows = [(identity(record), record) for record in records]
    for given, wanted in selection.items():
        key = "K" if given == "users" else given
        if key not in rows[0][0]:
            raise PilotlabError(f"{given} is not a key. {suggest(given, ['users', *rows[0][0]])}")
        choices = ", ".join(dict.fromkeys(spelled(row[key]) for row, _ in rows))
        exact = [(row, record) for row, record in rows if _is_same(row[key], wanted)]
        unread = [
            (row, record) for row, record in rows if key in CURVE_OPTIONS and row[key] is None
        ]
        if not (rows := exact + [pair for pair in unread if pair not in exact]):
            raise PilotlabError(f"No such case has {given} = {wanted}. There are: {choices}.")
    open_keys = [k for k in rows[0][0] if k != "label" and len({row[k] for row, _ in rows}) > 1]
    later = {key for key in open_keys if key in CURVE_OPTIONS and key != "beta"}
    plain = [r for row, r in rows if all(row[k] in (None, CURVE_OPTIONS[k].default) for k in later)]
    if len(rows) > 1 and len(plain) != 1:
        names = ", ".join("users" if key == "K" else key for key in open_keys)
        raise PilotlabError(f"{len(rows)} cases fit. They differ in {names}: name which.")
    return rows[0][1] if len(rows) == 1 else plain[0]


def load(path: str | os.PathLike[str], /, **selection: Any) -> "xarray.Dataset":
    """A finished study's summary, from its folder, such as "results/paper".

    With `scheme`, `codebook`, `users` and any options or swept keys that single out one case, it
    returns exactly the drops behind that case's row. An option left out has its default if several
    would fit, but for `beta`.
    """
    given = Path(path).expanduser().absolute()
    file = given if given.is_file() else given / "summary.nc"
    if not file.is_file():
        inside = sorted(found.parent.name for found in given.glob("*/summary.nc"))
        hint = f" Name one of its studies: {', '.join(inside)}." * bool(inside)
        raise PilotlabError(f"{path} holds no summary.nc of a finished study.{hint}")
    summary, sources = netcdf.load_dataset(file), Sources(file.parent)
    if "cases" not in (settings := json.loads(summary.attrs.get("settings", "{}"))):
        if selection:
            raise PilotlabError(f"{file} is not the summary of a study of drops.")
        return summary
    if not selection:
        summary = with_later_variables(summary)
        summary.encoding[SOURCES] = sources
        return summary
    record = _select(settings["cases"], selection)
    shards = {sources.path(shard["path"]): shard["drops"] for shard in record["shards"]}
    return load_drops(shards, record["simulation"])


def plot(
    result: "xarray.Dataset",
    figure: str = "mean",
    *,
    link: str | None = None,
    bound: str | None = None,
) -> "Figure":
    """One of the report's figures, by its name in the config's `figures`.

    `result` comes from `compare` or `load`, and may be cut to some of its cases: the figures that
    show one K take the nearest to 3. `link` and `bound` choose among several measures.
    """
    name = find_name("figure", figure, STUDY_FIGURES)
    if not {"case", "error", "cdf_rate"} <= set(getattr(result, "variables", ())):
        raise PilotlabError("plot takes a summary, as `compare` and `load` return it.")
    sources = result.encoding.get(SOURCES, Sources())
    if "case" not in result.dims:
        raise PilotlabError("plot takes a list of cases, as in result.isel(case=[0]).")
    result = with_later_variables(result)
    for key, wanted in (("link", link), ("bound", bound)):
        if wanted is not None:
            chosen = find_name(key, wanted, set(result[key].values.tolist()))
            result = result.isel(case=result[key].values == chosen)
    if not result.sizes["case"]:
        raise PilotlabError("The result has no case to draw.")
    summary = summary_of(result, result.attrs, sources.fetch)
    curves = (
        Case.from_settings(record["simulation"]).curve for record in summary.settings["cases"]
    )
    digest = summary.network[GAIN_MAP] if name in ("layout", "plan") else None
    study = style.Study(
        summary, style.looks([*curves]), sources.map_with(digest) if digest else None
    )
    for _, drawn in draw_study(study, name):
        return drawn
    kind = "a sweep" if summary.sweep else "these curves"
    raise PilotlabError(
        f"The figure {name} does not apply to {kind}. {STUDY_FIGURES[name].caption}"
    )
