"""Run Snakemake behind one progress bar, with its own output in a file."""

import ctypes
import html
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from pilotlab.model.locations import REPORT_NOTE, WATCHED

_PREFIX = "pilotlab: "
_STEPS = re.compile(r"(\d+) of (\d+) steps \(")
_TOTAL = re.compile(r"total\s+(\d+)\s*$")
_FAILED_LOG = re.compile(r"\s*log: (.*?\.log)(?:,| \(check log)")
_LOG_ENTRY = re.compile(r"^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d,\d+ ", re.MULTILINE)
_MOST_ERRORS, _LAST_LINES = 3, 25
_PR_SET_PDEATHSIG = 1
_QUIET_SECONDS = 15  # between two lines of progress, where there is no terminal for the bar


def _die_with_parent() -> None:
    """So that `kill -9` on pilotlab leaves no Snakemake behind to hold the lock."""
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


def _pass_on(number: int, process: "subprocess.Popen[bytes]") -> None:
    # Windows cannot send Ctrl-C to one process, and its console has already sent it to all.
    if sys.platform != "win32" or number != signal.SIGINT:
        process.send_signal(number)


def _follow(log: TextIO, process: "subprocess.Popen[bytes]") -> Iterator[str | None]:
    """The lines as they are written, and None while there are none."""
    line = ""
    while True:
        has_ended = process.poll() is not None
        if (line := line + log.readline()).endswith("\n"):
            yield line.rstrip("\n")
            line = ""
        elif has_ended:
            return
        else:
            yield None
            time.sleep(0.1)


class _Watcher:
    def __init__(self, folder: Path) -> None:
        self.folder, self.lines = folder, list[str]()
        self.failed_logs: dict[str, None] = {}
        self.notices: dict[str, None] = {}  # that jobs gave
        self.report: str | None = None
        self.bar: tqdm[Any] | None = None
        self.progress = "Planning the jobs"
        self.started = self.last_line = time.monotonic()

    def show_progress(self) -> None:
        if sys.stderr.isatty():
            if self.bar is not None:
                self.bar.refresh()
        elif (now := time.monotonic()) > self.last_line + _QUIET_SECONDS:
            print(
                f"{self.progress}, {tqdm.format_interval(now - self.started)} so far.", flush=True
            )
            self.last_line = now

    def read(self, line: str) -> None:
        self.lines.append(line)
        if line.startswith(REPORT_NOTE):
            self.report = line.removeprefix(REPORT_NOTE)
        elif line.startswith(_PREFIX) and self.bar is None:
            print(line, file=sys.stderr)  # a notice, before any job has started
        elif line.startswith(_PREFIX):
            self.notices[line] = None
        elif self.bar is None and (total := _TOTAL.match(line)):
            form = "{percentage:3.0f}%|{bar}| {n}/{total} jobs, {elapsed} so far, {remaining} left"
            self.bar = tqdm(total=int(total[1]), bar_format=form, smoothing=0, disable=None)
            self.progress = f"0 of {total[1]} jobs done"
            if self.bar.disable:
                print(f"Running {total[1]} job{'s' * (total[1] != '1')}.", flush=True)
        elif self.bar is not None and (steps := _STEPS.match(line)):
            self.bar.update(int(steps[1]) - self.bar.n)
            self.progress = f"{steps[1]} of {steps[2]} jobs done"
        elif failed := _FAILED_LOG.match(line):
            self.failed_logs[failed[1]] = None

    def errors(self) -> list[str]:
        """The error of each failed job, from its log. Failing those, Snakemake's last lines."""
        found: dict[str, str] = {}
        for log in self.failed_logs:
            with suppress(OSError):
                last = _LOG_ENTRY.split((self.folder / log).read_text(encoding="utf-8"))[-1].strip()
                if last.startswith((_PREFIX, "Traceback")):
                    found.setdefault(last, f"{last}\n  (from {self.folder / log})")
        if found:
            return list(found.values())[:_MOST_ERRORS]
        said = [n for n, line in enumerate(self.lines) if line.startswith(_PREFIX)]
        rest = self.lines[said[-1] + 1 :] if said and self.bar is None else self.lines
        return [line for line in rest if line.strip()][-_LAST_LINES:]

    def conclusion(self) -> list[str]:
        lines = ["Nothing to be done: the results are current."] * (self.bar is None)
        if self.report is None:
            return lines or ["Done."]
        with (path := self.folder / self.report).open(encoding="utf-8") as page:
            headline = re.search(r'name="description" content="([^"]*)"', page.read(10_000))
        return [
            *lines,
            html.unescape(headline[1]) if headline else "",
            f"Report: {path.absolute()}",
        ]


def watch(command: list[str], folder: Path) -> int:
    """Returns Snakemake's exit status."""
    log = folder / f".snakemake/log/{time.strftime('%Y-%m-%dT%H%M%S')}.{os.getpid()}.pilotlab.log"
    log.parent.mkdir(parents=True, exist_ok=True)
    watcher = _Watcher(folder)
    with log.open("wb") as output, log.open(encoding="utf-8", errors="replace") as reader:
        process = subprocess.Popen(
            command, stdout=output, stderr=output, env=os.environ | {WATCHED: "1"},
            preexec_fn=_die_with_parent if sys.platform == "linux" else None,
        )  # fmt: skip
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda number, _: _pass_on(number, process))
        for line in _follow(reader, process):
            if line is not None:
                watcher.read(line)
            else:
                watcher.show_progress()
    if watcher.bar is not None:
        watcher.bar.close()
    if process.returncode:
        print(
            *watcher.errors(), f"The run stopped. Snakemake's log: {log}", sep="\n", file=sys.stderr
        )
        return process.returncode if process.returncode > 0 else 128 - process.returncode
    for notice in watcher.notices:
        print(notice, file=sys.stderr)
    print(*watcher.conclusion(), sep="\n")
    return 0
