"""The error that a user can fix, and helpers to word it."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches


class PilotlabError(ValueError):
    """Bad input. The message names the cause, so commands print it without a traceback."""


def describe_failure(error: Exception) -> str:
    """One sentence for what a user can fix, and a traceback for anything else."""
    if isinstance(error, PilotlabError | OSError):
        return f"pilotlab: {error}"
    return "".join(traceback.format_exception(error))


def suggest(word: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or else all of them."""
    names = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(str(word).lower(), names, n=1):
        return f"Did you mean {names[nearest[0]]}?"
    return f"Choose from {', '.join(names.values())}."


def spans(numbers: Iterable[int]) -> str:
    """Whole numbers for a reader: 1, 2, 3, 7 becomes "1–3, 7"."""
    runs: list[list[int]] = []
    for number in sorted(set(numbers)):
        if runs and number == runs[-1][-1] + 1:
            runs[-1].append(number)
        else:
            runs.append([number])
    return ", ".join(
        f"{run[0]}–{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs
    )
