"""Where a figure is drawn: at the report's size, at a paper's, or into the user's own axes."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

USUAL_INCHES = 6.6
PAPER_POINTS = 8  # of all text
_NARROW_INCHES = 5
PHONE_INCHES = 3.4  # a phone shows it at about that size


@dataclass(frozen=True)
class Canvas:
    width: float | None = None  # in inches, for a paper
    axes: tuple["Axes", ...] = ()  # the user's, which take the figure's first panels

    @property
    def inches(self) -> float:
        return self.width or USUAL_INCHES

    @property
    def is_narrow(self) -> bool:
        return self.inches < _NARROW_INCHES

    def grid(self, count: int, columns: int, height: float) -> tuple[int, float]:
        """Return the columns of so many panels, and the height of a row. A narrow figure stacks."""
        if not self.is_narrow:
            return min(columns, count), height * (0.85 if self.width else 1)
        if count == 1:
            return 1, max(2.5, height * 0.6)
        return (1, 1.9) if count <= 4 else (2, 2.1)


_USUAL = Canvas()
CANVAS: ContextVar[Canvas] = ContextVar("canvas", default=_USUAL)


@contextmanager
def drawing_on(canvas: Canvas) -> Iterator[None]:
    token = CANVAS.set(canvas)
    try:
        yield
    finally:
        CANVAS.reset(token)
