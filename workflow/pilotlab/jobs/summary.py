"""Aggregate a study into summary.nc and summary.csv."""

import logging
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from pilotlab.analysis.aggregate import AGGREGATED, aggregate
from pilotlab.analysis.tabulation import describe_summary, table_of
from pilotlab.jobs import Order
from pilotlab.model.arrays import Real
from pilotlab.storage import netcdf
from pilotlab.storage.drops import read_chunks
from pilotlab.storage.tables import file_digest, write_table


def _chunks(case: dict[str, Any]) -> Iterator[dict[str, Real]]:
    """The declared shards only, each checked against the settings that it should have."""
    for shard in case["shards"]:
        wanted = case["simulation"] | {"drops": shard["drops"]}
        yield from read_chunks(Path(shard["path"]), wanted, AGGREGATED)


def _notices(case: dict[str, Any]) -> list[str]:
    with netcdf.opened(Path(case["shards"][0]["path"])) as file:
        return netcdf.notices_in(vars(file))


def run(order: Order) -> None:
    settings, results = order.settings, []
    for number, case in enumerate(settings["cases"], start=1):
        results.append(aggregate(partial(_chunks, case)))
        logging.getLogger(__name__).info("%d of %d cases", number, len(settings["cases"]))
    variables, attrs = describe_summary(settings, results, [*map(_notices, settings["cases"])])
    for notice in netcdf.notices_in(attrs):
        print(f"pilotlab: In the study {settings['study']}, {notice}", file=sys.stderr)
    write_table(table := order.output.with_suffix(".csv"), *table_of(settings, variables))
    netcdf.write(order.output, variables, attrs | {"table_digest": file_digest(table)})
