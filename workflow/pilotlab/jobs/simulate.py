"""Simulate one shard of drops, and on the side those that the run has bundled with it."""

import logging
import time
from pathlib import Path

from pilotlab.deployment.gain_map import GainMap
from pilotlab.engine import drops
from pilotlab.engine.assignment import ASSIGNMENT
from pilotlab.engine.notices import gain_notices
from pilotlab.engine.own_assignment import user_assigner
from pilotlab.engine.own_scheme import user_scheme
from pilotlab.engine.setup import Setup, draw_key
from pilotlab.jobs import Briefing, Order, located
from pilotlab.model.case import Case
from pilotlab.storage import netcdf, own_functions, prepared_maps
from pilotlab.storage.codebooks import load_codebook
from pilotlab.storage.drops import describe
from pilotlab.storage.plans import load_plan
from pilotlab.storage.twins import copy_twin

_SECONDS_BETWEEN_LOG_LINES = 10

log = logging.getLogger(__name__)


def _setup(order: Order, gain_map: GainMap | None) -> Setup:
    settings, context = order.settings, order.context
    case = Case.from_settings(settings)
    codebook = load_codebook(Path(context["codebook"]), netcdf.fingerprint(settings["codebook"]))
    scheme = assigner = None
    if code := case.scheme_file:
        function = own_functions.load(f"scheme {case.scheme}", Path(context["scheme_file"]), code)
        scheme = user_scheme(case.scheme, function)
    if code := case.assignment_file:
        name, path = case.options[ASSIGNMENT], Path(context["assignment_file"])
        assigner = user_assigner(name, own_functions.load(f"assignment {name}", path, code))
    plan = load_plan(*located(context["plan"])) if "plan" in context else None
    return Setup(case, codebook, scheme, gain_map, assigner, plan)


def _simulate(orders: dict[Path, Order]) -> None:
    """Each into the path that is its key."""
    first = next(iter(orders.values()))
    (start, stop), gain_map = first.settings["drops"], prepared_maps.named_in(first.context)
    done, logged = 0, time.monotonic()

    def advance(count: int) -> None:
        nonlocal done, logged
        done += count
        if time.monotonic() - logged > _SECONDS_BETWEEN_LOG_LINES or done == stop - start:
            log.info("%d of %d drops", done, stop - start)
            logged = time.monotonic()

    setups = {path: _setup(order, gain_map) for path, order in orders.items()}
    for key in dict.fromkeys(draw_key(setup.case) for setup in setups.values()):
        alike = {path: setup for path, setup in setups.items() if draw_key(setup.case) == key}
        done = 0
        for path, results in zip(
            alike, drops.run([*alike.values()], start, stop, advance), strict=True
        ):
            notices = gain_notices(alike[path])
            netcdf.write(path, *describe(results, start, orders[path].settings, notices))


def run(order: Order) -> None:
    briefing = Briefing.read()
    companions = map(Order.read, briefing.companions.get(str(order.output), ()))
    wanted = {order.output: order} | {o.ready: o for o in companions if not o.ready.exists()}
    if not briefing.is_forced:
        wanted = {
            path: o for path, o in wanted.items() if not copy_twin(o.output, o.settings, path)
        }
    if wanted.keys() - {order.output}:
        try:
            return _simulate(wanted)
        except Exception as error:  # the job that it belongs to will meet it again, and say so
            log.info("Leaving the other curves to their own jobs, after: %s", error)
    if order.output in wanted:
        _simulate({order.output: order})
    return None
