"""A case: all that decides the numbers of a drop. Every result stores its case as its settings."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

from pilotlab.model.network import Network
from pilotlab.model.options import Options


@dataclass(frozen=True)
class Curve:
    """A scheme, a codebook and the options that matter to them.

    A user's own scheme, codebook or assignment may have a built-in name, and is then another curve.
    """

    scheme: str
    codebook: str
    options: Options = field(default_factory=Options)
    own_scheme: bool = False
    own_codebook: bool = False
    own_assignment: bool = False
    variant: str = ""  # tells apart the same curve of two studies that a notebook has joined

    @property
    def beta(self) -> float | None:
        """None for a scheme that does not read it."""
        return self.options.stored.get("beta")

    def with_options(self, **changes: Any) -> "Curve":
        return replace(self, options=self.options.but(**changes))

    @property
    def settings(self) -> dict[str, Any]:
        stored = {key: value for key, value in vars(self).items() if key != "variant"}
        return stored | {"options": self.options.stored}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Curve":
        return cls(**{**settings, "options": Options(**settings["options"])})

    def without(self, *names: str) -> "Curve":
        kept = {name: value for name, value in self.options.stored.items() if name not in names}
        return replace(self, options=Options(**kept))

    def has_scheme(self, *built_in: str) -> bool:
        return not self.own_scheme and self.scheme in built_in

    def has_codebook(self, *built_in: str) -> bool:
        return not self.own_codebook and self.codebook in built_in


@dataclass(frozen=True)
class CodebookSpec:
    """The settings that decide a codebook."""

    name: str
    cells: int
    pilot_length: int
    codes: int
    seed: int = 0  # of a random family
    effort: float | None = None  # of a family that is built for each K
    digest: str | None = None  # of a user's own numbers
    arrangement: Network | None = None  # of the cells, for a family that is planned on them

    @property
    def settings(self) -> dict[str, Any]:
        given = vars(self) | {"arrangement": self.arrangement and self.arrangement.stored}
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "CodebookSpec":
        given = {key: value for key, value in settings.items() if key != "code"}
        if "arrangement" in given:
            given["arrangement"] = Network(**given["arrangement"])
        return cls(**given)


@dataclass(frozen=True)
class CodeIdentity:
    """Which function of the user's a case uses."""

    function: str
    digest: str | None = None  # of its file and of what that imports; a notebook's has none


@dataclass(frozen=True)
class Case:
    scheme: str
    codebook: CodebookSpec
    options: Options
    users: int
    seed: int
    network: Network
    sampler: str
    scheme_file: CodeIdentity | None = None
    realisations: int = 1
    assignment_file: CodeIdentity | None = None

    @cached_property
    def curve(self) -> Curve:
        own = self.scheme_file is not None, self.codebook.digest is not None
        return Curve(
            self.scheme, self.codebook.name, self.options, *own, bool(self.assignment_file)
        )

    @property
    def settings(self) -> dict[str, Any]:
        later: dict[str, Any] = {"realisations": self.realisations} if self.realisations > 1 else {}
        if self.assignment_file:
            later["assignment_file"] = asdict(self.assignment_file)
        return (
            later
            | {
                "scheme": self.scheme,
                "codebook": self.codebook.settings,
                "options": self.options.stored,
                "users": self.users,
                "seed": self.seed,
                "network": self.network.stored,
                "sampler": self.sampler,
            }
            | ({"scheme_file": asdict(self.scheme_file)} if self.scheme_file else {})
        )

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Case":
        """The inverse of `settings`. Digests of the library's code and drop numbers are ignored."""
        return cls(
            settings["scheme"],
            CodebookSpec.from_settings(settings["codebook"]),
            Options(**settings["options"]),
            settings["users"],
            settings["seed"],
            Network(**settings["network"]),
            settings["sampler"],
            CodeIdentity(**settings["scheme_file"]) if "scheme_file" in settings else None,
            settings.get("realisations", 1),
            CodeIdentity(**settings["assignment_file"]) if "assignment_file" in settings else None,
        )
