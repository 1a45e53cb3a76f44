"""A study's summary as objects, and the roles that the paper gives to curves."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np

from pilotlab.analysis.migrations import case_of
from pilotlab.analysis.quantities import (
    NMSE,
    QUANTITIES,
    RATE,
    Quantity,
    quantity_named,
    rate_as_measured,
)
from pilotlab.analysis.result import Result, results_in
from pilotlab.config.curve_names import MEASURE_KEYS, as_estimate, estimator_name, title, variations
from pilotlab.config.curves import Curve
from pilotlab.model.array_types import Complex, Real
from pilotlab.model.network import NETWORK, Network
from pilotlab.model.options import Options
from pilotlab.results import netcdf
from pilotlab.results.stored_codebooks import load_codebook
from pilotlab.results.stored_plans import load_plan
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.measures.bounds import measure_of, measure_title
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.power.policy import POLICY_OPTIONS, policy_of

PAPER_USERS = 3  # the K of the paper's first CDF figure
PAPER_MEASURE = measure_of(Options())
MUB_FAMILIES = ("mub", "mub_phase")

# From "codebook" or "plan", and the path and fingerprint of one, to the thing itself.
Fetch = Callable[[str, Mapping[str, str]], Any]


def fetch_file(kind: str, reference: Mapping[str, str], root: str = "") -> Any:
    read = load_plan if kind == "plan" else load_codebook
    return read(Path(root, reference["path"]), reference["fingerprint"])


@dataclass(frozen=True)
class Summary:
    settings: dict[str, Any]
    versions: dict[str, str]
    labels: dict[Curve, str]
    results: list[Result]
    probabilities: Real
    fetch: Fetch = fetch_file
    notices: Sequence[str] = ()
    rate_unit: str = RATE.unit

    @cached_property
    def metrics(self) -> list[str]:
        found = dict.fromkeys(name for result in self.results for name in result.cdfs)
        return [name for name in QUANTITIES | found if name in found]

    @cached_property
    def quantity(self) -> Quantity:
        """That of its first metric. Each summary of `by_measure` has only one."""
        if self.metrics[0] != RATE.name:
            return quantity_named(self.metrics[0])
        cases = [result.case for result in self.results]
        has_one_block = all(case.realisations == 1 for case in cases)
        return rate_as_measured(has_one_block, any(case.network.is_cell_free for case in cases))

    @property
    def is_of_rates(self) -> bool:
        return self.quantity.name == RATE.name

    @property
    def measure(self) -> tuple[str, ...]:
        """The link of its rates and their bound, if they have only one; or else the metric."""
        if not self.is_of_rates:
            return (self.quantity.name,)
        first, *others = dict.fromkeys(measure_of(curve.options) for curve in self.labels)
        return first[:1] if others else first

    @property
    def measure_title(self) -> str:
        if not self.is_of_rates:
            return self.quantity.noun
        options = next(iter(self.labels)).options
        return measure_title(options) if len(self.measure) > 1 else LINK.chosen(options).title

    @property
    def unit(self) -> str:
        """For an axis: the unit, and the factor that rates include."""
        if not self.is_of_rates:
            return self.quantity.unit
        factors = dict.fromkeys(result.case.network.factor_in_words for result in self.results)
        return f"{self.rate_unit}, factor {' or '.join(factors)}"

    def in_unit(self, rate_unit: str) -> "Summary":
        """Return it with its rates in one of the RATE_UNITS."""
        if rate_unit == self.rate_unit:
            return self
        results = [result.in_megabits() for result in self.results]
        return replace(self, results=results, rate_unit=rate_unit)

    @property
    def name(self) -> str:
        return str(self.settings["study"])

    @property
    def drops(self) -> int:
        return int(self.settings["drops"])

    @property
    def sweep(self) -> dict[str, list[Any]]:
        return dict(self.settings["sweep"])

    @property
    def network(self) -> Network:
        """At the first point, if there is a sweep."""
        return self.results[0].case.network

    @cached_property
    def unswept_settings(self) -> set[str]:
        """The keys of the network that have one value throughout."""
        first, *others = (result.case.network.stored for result in self.results)
        same = {key for key in first if all(other.get(key) == first[key] for other in others)}
        return same - {*self.settings["swept_settings"]}

    @property
    def users(self) -> list[int]:
        return sorted({result.users for result in self.results})

    def codebook(self, result: Result) -> Complex:
        codebook: Complex = self.fetch("codebook", result.record["codebook"])
        return codebook

    def plan(self, result: Result) -> LocalPlan:
        plan: LocalPlan = self.fetch("plan", result.record["plan"])
        return plan

    def _of_rates(self, measure: tuple[str, ...]) -> "Summary":
        results = [
            replace(result, cdfs={RATE.name: result.cdfs[RATE.name]})
            for result in self.results
            if RATE.name in result.cdfs
            and measure_of(result.curve.options)[: len(measure)] == measure
        ]
        labels = {result.curve: self.labels[result.curve] for result in results}
        return replace(self, labels=labels, results=results)

    def _of_estimates(self, quantity: Quantity) -> "Summary":
        """Curves with the same estimates count once. Those with no error are left out."""
        name, labels, results = quantity.name, dict[Curve, str](), dict[Hashable, Result]()
        for result in self.results:
            if name in result.cdfs and not _is_flawless(result, quantity):
                curve, label = as_estimate(result.curve, name), self.labels[result.curve]
                shown = replace(result, cdfs={name: result.cdfs[name]}, shown_as=curve)
                results.setdefault((curve, result.users, *result.point.values()), shown)
                retitled = label.replace(title(result.curve), title(curve))
                labels.setdefault(curve, label if result.shown_as else retitled)
        return replace(self, labels=labels, results=list(results.values()))

    @cached_property
    def by_measure(self) -> list["Summary"]:
        """A summary of the rates for each link and bound, the paper's first.

        Then comes one of each other metric, unless all its errors are zero.
        """
        measures = dict.fromkeys(measure_of(curve.options) for curve in self.labels)
        if len(measures) == 1 and self.metrics == [RATE.name]:
            return [self]
        parts = [self._of_rates(m) for m in sorted(measures, key=lambda m: m != PAPER_MEASURE)]
        parts += [self._of_estimates(quantity_named(m)) for m in self.metrics if m != RATE.name]
        return [part for part in parts if part.results]

    @property
    def by_link(self) -> list["Summary"]:
        """A summary of the rates for each link that has several bounds. It has no leads."""
        links = Counter(part.measure[0] for part in self.by_measure if part.is_of_rates)
        return [self._of_rates((link,)) for link, bounds in links.items() if bounds > 1]

    def with_networks_as_curves(self) -> "Summary":
        """Return it with each curve once for each named network, and those no longer swept."""
        labels, results = dict[Curve, str](), []
        for result in self.results:
            point = dict(result.point)
            name, label = point.pop(NETWORK), self.labels[result.curve]
            curve = replace(result.curve, variant=f"{result.curve.variant} {name}")
            is_in_others = any(
                r.curve == result.curve and r.point[NETWORK] != name for r in self.results
            )
            labels[curve] = f"{label} ({name})" if is_in_others else label
            results.append(replace(result, point=point, shown_as=curve, network_name=name))
        sweep = {key: values for key, values in self.sweep.items() if key != NETWORK}
        return replace(
            self, settings=self.settings | {"sweep": sweep}, labels=labels, results=results
        )

    @property
    def _first_curves(self) -> list[Curve]:
        return [curve for part in self.by_measure[:1] for curve in part.labels]

    def of(self, curve: Curve | None, point: dict[str, Any] | None = None) -> dict[int, Result]:
        """A curve's results by K."""
        found = (r for r in self.results if r.curve == curve and r.point == (point or {}))
        return {result.users: result for result in sorted(found, key=lambda r: r.users)}

    def pairs(self, first: Curve | None, second: Curve | None) -> dict[int, tuple[Result, Result]]:
        """Two curves' results at each K that both have."""
        others = self.of(second)
        return {k: (result, others[k]) for k, result in self.of(first).items() if k in others}

    @cached_property
    def baseline(self) -> Curve | None:
        """Orthogonal training: with zero-forcing, or failing that with maximum ratio.

        It has equal powers, or else those that all curves have. Its estimates are least squares.
        In a cell-free network it is the first curve on orthogonal pilots.
        """
        curves = self._first_curves
        if self.network.is_cell_free:
            return next(
                (curve for curve in curves if curve.has_codebook("orthogonal", "dft")), None
            )
        is_common = len({policy_of(curve.options) for curve in curves}) == 1
        allowed = MEASURE_KEYS | {"gains"} | (POLICY_OPTIONS.keys() if is_common else set())
        if self.quantity is NMSE:
            curves = [curve for curve in curves if estimator_name(curve) == "ls"]
            allowed |= {"estimator"}
        plain = [
            curve
            for curve in curves
            if curve.has_codebook("orthogonal") and variations(curve).keys() <= allowed
        ]
        if self.quantity.is_error:
            return next((curve for curve in plain if not curve.own & {"estimator"}), None)
        return next((c for name in ("local_zf", "mr") for c in plain if c.has_scheme(name)), None)

    @property
    def reference(self) -> Curve:
        """The curve that figures compare against: the baseline, or else the first."""
        return self.baseline or self._first_curves[0]

    @cached_property
    def proposal(self) -> Curve | None:
        """The paper's scheme on an MUB with β = 0; of several, the one closest to the paper."""
        candidates = [
            curve
            for curve in self._first_curves
            if curve.has_scheme("nulling_zf")
            and curve.beta == 0
            and curve.has_codebook(*MUB_FAMILIES)
        ]
        return min(candidates, key=lambda c: (len(variations(c)), c.codebook), default=None)


def _is_flawless(result: Result, quantity: Quantity) -> bool:
    """Whether it is told the truth. A detector that made no error in a run may yet make some."""
    if quantity.is_own:
        return False
    if quantity.is_share:
        return "detector" not in result.case.own and result.case.options[DETECTOR] == "perfect"
    return result[quantity.first].value in (0, -np.inf)


def nearest_to_paper(users: Iterable[int]) -> int:
    """K = 3, or the nearest that there is."""
    return min(users, key=lambda count: (abs(count - PAPER_USERS), count))


def at_one_load(summary: Summary) -> list[Result]:
    """Return the results at the K nearest to 3. Each named network has a K of its own."""
    counts = defaultdict[str, set[int]](set)
    for result in summary.results:
        counts[result.network_name].add(result.users)
    return [r for r in summary.results if r.users == nearest_to_paper(counts[r.network_name])]


def first_labels(results: Iterable[Result], labels: Iterable[object]) -> dict[Curve, str]:
    found: dict[Curve, str] = {}
    for result, label in zip(results, labels, strict=True):
        found.setdefault(result.curve, str(label))
    return found


def load(path: Path, fingerprint: str | None = None, root: str = "") -> Summary:
    """A summary file, if it is the one that the config asks for.

    `root` is the folder in which the paths that it stores start.
    """
    with netcdf.opened(path, fingerprint) as file:
        settings = json.loads(file.settings)
        metrics = case_of(settings["cases"][0]["simulation"]).metrics
        results = results_in(file, settings["cases"], metrics)
        return Summary(
            settings,
            json.loads(file.versions),
            first_labels(results, file["label"][...]),
            results,
            file["probability"][...],
            partial(fetch_file, root=root),
            notices=netcdf.notices_in(vars(file)),
        )
