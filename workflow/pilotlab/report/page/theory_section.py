"""What the page says about Section IV, from results/theory/summary.nc."""

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pilotlab.codebooks.families import FAMILIES
from pilotlab.codebooks.quality import CONDITION_TOLERANCE
from pilotlab.model.array_types import Real
from pilotlab.report.page.downloads import FigureFiles
from pilotlab.report.page.wording import signed

if TYPE_CHECKING:
    from xarray import Dataset


@dataclass(frozen=True)
class TheorySection:
    data: "Dataset"
    images: dict[str, FigureFiles]

    def values(self, name: str) -> Real:
        return np.asarray(self.data[name])

    @property
    def versions(self) -> dict[str, str]:
        return dict(json.loads(self.data.attrs["versions"]))

    @property
    def lemma_error(self) -> float:
        return float(np.abs(self.values("spectrum_mub") - self.values("spectrum_lemma")).max())

    @property
    def rank(self) -> int:
        return int(np.count_nonzero(self.values("spectrum_mub")))

    @property
    def codes_at_the_bound(self) -> list[int]:
        excess = self.values("coherence_designed") - self.values("coherence_bound")
        return list(self.values("codes")[excess < CONDITION_TOLERANCE].tolist())

    def rows(self, table: str) -> list[dict[str, Any]]:
        """Of the variables whose names start with this table's."""
        names = [str(name) for name in self.data.variables if str(name).startswith(f"{table}_")]
        keys = [name.removeprefix(f"{table}_") for name in names]
        columns = (self.values(name).tolist() for name in names)
        return [dict(zip(keys, row, strict=True)) for row in zip(*columns, strict=True)]

    def count(self, status: str) -> int:
        return int(np.count_nonzero(self.values("atlas_status") == status))

    def rate_leads(self, rival: str) -> str:
        """Of equiangular, at each of `optimal_users`."""
        leads, margins = (
            self.data[n].sel(rival=rival).values for n in ("rate_lead", "rate_lead_margin")
        )
        pairs = zip(leads, margins, strict=True)
        return ", ".join(f"{signed(lead)}\u00a0±\u00a0{margin:.1f}%" for lead, margin in pairs)

    def ranking(self, users: int, antennas: int) -> list[tuple[float, str]]:
        """Each family's gain error and title, the best first."""
        errors = self.data["gain_error"].sel(users=users, antennas=antennas)
        titles = [FAMILIES[name].title for name in self.values("family")]
        return sorted(zip(errors.values.tolist(), titles, strict=True))
