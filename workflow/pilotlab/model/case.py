"""A case: all that decides the numbers of a drop. Every result stores its case as its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from pilotlab.model.network import Network
from pilotlab.model.options import Options

FORMAT_VERSION = 2  # of the settings, and of the files that hold them
USUAL_METRICS = ("rate",)
NO_SCHEME = "none"  # the scheme of a case that names none, and measures no rate


@dataclass(frozen=True)
class CodebookSpec:
    """The settings that decide a codebook."""

    name: str
    cells: int
    pilot_length: int
    codes: int  # of a cell. A user's function is asked for so many, and may give more.
    seed: int = 0  # of a random family
    effort: float | None = None  # of a family that is built for each K
    digest: str | None = None  # of a user's own numbers, or of the code that makes them
    arrangement: Network | None = None  # of the cells, for a family that is planned on them
    function: str | None = None  # the user's

    @property
    def settings(self) -> dict[str, Any]:
        return vars(self) | {"arrangement": self.arrangement and self.arrangement.stored}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "CodebookSpec":
        placed = settings["arrangement"]
        return replace(
            cls(*(settings[key.name] for key in fields(cls))),
            arrangement=placed and Network(**placed),
        )


class CodeIdentity(NamedTuple):
    """Which function of the user's a case uses."""

    function: str
    digest: str | None = None  # of its file and of what that imports; a notebook's has none
    asks: tuple[str, ...] = ()  # the parameters that pilotlab fills, in sorted order


@dataclass(frozen=True)
class Case:
    """`options` and `network` have every key that the case reads, defaults included."""

    scheme: str
    codebook: CodebookSpec
    options: Options
    users: int
    seed: int
    network: Network
    sampler: str
    realisations: int = 1
    functions: tuple[tuple[str, CodeIdentity], ...] = ()  # the user's, by kind, in sorted order
    metrics: tuple[str, ...] = USUAL_METRICS
    redraws_codebook: bool = False  # for every drop
    trainings: tuple[tuple[str, "Case"], ...] = ()  # whose drops each trained part is fitted on

    @property
    def own(self) -> dict[str, CodeIdentity]:
        return dict(self.functions)

    @property
    def all_users(self) -> int:
        """N, the users of the whole network."""
        return self.network.user_cells * self.users

    @property
    def settings(self) -> dict[str, Any]:
        return vars(self) | {
            "format": FORMAT_VERSION,
            "codebook": self.codebook.settings,
            "options": self.options.stored,
            "network": self.network.stored,
            "functions": {kind: code._asdict() for kind, code in self.functions},
            "trainings": {kind: case.settings for kind, case in self.trainings},
        }

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Case":
        """Invert `settings`. Those of an earlier format go through `analysis.migrations` first."""
        settings = {"trainings": {}, **settings}
        functions = (
            (kind, CodeIdentity(code["function"], code["digest"], tuple(code["asks"])))
            for kind, code in sorted(settings["functions"].items())
        )
        return replace(
            cls(*(settings[key.name] for key in fields(cls))),
            codebook=CodebookSpec.from_settings(settings["codebook"]),
            options=Options(**settings["options"]),
            network=Network(**settings["network"]),
            functions=tuple(functions),
            metrics=tuple(settings["metrics"]),
            trainings=tuple(
                (kind, cls.from_settings(its))
                for kind, its in sorted(settings["trainings"].items())
            ),
        )
