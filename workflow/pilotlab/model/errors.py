"""The error that a user can fix, and helpers to word it."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_SHOWN = 5  # of several faults at once


class PilotlabError(ValueError):
    """Bad input. The message names the cause, so commands print it without a traceback."""


def describe_failure(error: Exception) -> str:
    """One sentence for what a user can fix, and a traceback for anything else."""
    if isinstance(error, PilotlabError | OSError):
        return f"pilotlab: {error}"
    return "".join(traceback.format_exception(error))


def nearest(word: object, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the choice that is spelled most like the word, or else one that has it as a part."""
    names, typed = {choice.lower(): choice for choice in choices}, str(word).lower()
    parts = {part.removesuffix("s") for part in typed.split("_") if len(part) > 2}
    holding = [name for name in names if parts & {p.removesuffix("s") for p in name.split("_")}]
    for among, least in ((names, max(cutoff, 0.6)), (holding, 0), (names, cutoff)):
        if found := get_close_matches(typed, among, 1, least):
            return names[found[0]]
    return None


def suggest(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that offers the nearest choice, or else all of them."""
    names = [*choices]
    return (
        f"Did you mean {found}?"
        if (found := nearest(word, names))
        else f"Choose from {', '.join(names)}."
    )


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


def refusal(lines: Iterable[str]) -> PilotlabError:
    distinct = list(dict.fromkeys(lines))
    rest = len(distinct) - _MOST_SHOWN
    return PilotlabError("\n".join(distinct[:_MOST_SHOWN] + [f"…and {rest} more."] * (rest > 0)))
