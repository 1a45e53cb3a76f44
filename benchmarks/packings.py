"""`grassmannian` against the best known packings.

    python benchmarks/packings.py RECORDS.csv [--every 3] [--jobs 2]

RECORDS.csv has the columns dimension, lines and best_known_coherence.
docs/findings/performance.md says where they come from.
"""

import argparse
import csv
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pilotlab
from pilotlab.codebooks import measure


def excess(record: dict[str, str]) -> tuple[float, float]:
    """How far above the record the packing is, in percent, and the seconds it took."""
    dimension, lines = int(record["dimension"]), int(record["lines"])
    started = time.process_time()
    book = pilotlab.codebook("grassmannian", cells=lines, pilot_length=dimension, codes=1)
    seconds = time.process_time() - started
    percent = 100 * (measure(book).coherence / float(record["best_known_coherence"]) - 1)
    print(f"{dimension:>3} × {lines:<3} {percent:+7.3f}%  {seconds:5.1f} s", flush=True)
    return percent, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description="grassmannian against the best known packings")
    parser.add_argument("records", type=Path)
    parser.add_argument("--every", type=int, default=1, help="take every n-th record")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    records = list(csv.DictReader(arguments.records.read_text().splitlines()))[:: arguments.every]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        percents, seconds = np.array(list(pool.map(excess, records))).T
    print(
        f"{len(records)} records: median {np.median(percents):+.4f}%, "
        f"{np.mean(percents <= 0.1):.1%} within 0.1%, {np.mean(percents <= 1):.1%} within 1%, "
        f"worst {percents.max():+.2f}%; longest {seconds.max():.0f} s"
    )


if __name__ == "__main__":
    main()
