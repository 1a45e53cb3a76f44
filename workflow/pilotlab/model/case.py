"""A case: all that decides the numbers of a drop. Every result stores its case as its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Options

USUAL_METRICS = ("rate",)
NO_SCHEME = "none"  # the scheme of a case that names none, and measures no rate


@dataclass(frozen=True)
class Curve:
    """A scheme, a codebook and the options that matter to them.

    A user's own part may have a built-in name, and is then another curve.
    """

    scheme: str
    codebook: str
    options: Options = field(default_factory=Options)
    own: frozenset[str] = frozenset()  # the kinds of part that are the user's, such as "scheme"
    # To give the user's functions what they ask for. It follows from their names.
    knows: Knowledge = field(default=Knowledge.NOTHING, compare=False)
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
        return stored | {"options": self.options.stored, "own": sorted(self.own)}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Curve":
        typed = {"options": Options(**settings["options"]), "own": frozenset(settings["own"])}
        return cls(**{**settings, **typed, "knows": Knowledge(settings["knows"])})

    def without(self, *names: str) -> "Curve":
        kept = {name: value for name, value in self.options.stored.items() if name not in names}
        return replace(self, options=Options(**kept))

    def has_scheme(self, *built_in: str) -> bool:
        return "scheme" not in self.own and self.scheme in built_in

    def has_codebook(self, *built_in: str) -> bool:
        return "codebook" not in self.own and self.codebook in built_in


@dataclass(frozen=True)
class CodebookSpec:
    """The settings that decide a codebook."""

    name: str
    cells: int
    pilot_length: int
    codes: int
    seed: int = 0  # of a random family
    effort: float | None = None  # of a family that is built for each K
    digest: str | None = None  # of a user's own numbers, or of the code that makes them
    arrangement: Network | None = None  # of the cells, for a family that is planned on them
    function: str | None = (
        None  # the user's. It is asked for `codes` users, and may give more codes.
    )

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
    knows: Knowledge = Knowledge.NOTHING  # to give it what it asks for


@dataclass(frozen=True)
class Case:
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

    @cached_property
    def own(self) -> dict[str, CodeIdentity]:
        return dict(self.functions)

    @property
    def all_users(self) -> int:
        """N, the users of the whole network."""
        return self.network.user_cells * self.users

    @cached_property
    def curve(self) -> Curve:
        # The fading belongs to the network, along which a curve may be swept.
        own = frozenset([*self.own, *["codebook"] * bool(self.codebook.digest)]) - {"fading"}
        knows = max((code.knows for code in self.own.values()), default=Knowledge.NOTHING)
        return Curve(self.scheme, self.codebook.name, self.options, own, Knowledge(knows))

    @property
    def settings(self) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "scheme": self.scheme,
            "codebook": self.codebook.settings,
            "options": self.options.stored,
            "users": self.users,
            "seed": self.seed,
            "network": self.network.stored,
            "sampler": self.sampler,
        } | ({"realisations": self.realisations} if self.realisations > 1 else {})
        settings |= {"metrics": list(self.metrics)} if self.metrics != USUAL_METRICS else {}
        settings |= {"redraws_codebook": True} if self.redraws_codebook else {}
        for kind, code in self.functions:
            settings[f"{kind}_file"] = {"function": code.function, "digest": code.digest}
            if code.knows and kind == "scheme":  # as format 1 says it
                settings["options"] = self.options.stored | {"told_powers": True}
            elif code.knows:
                settings[f"{kind}_file"] |= {"knows": int(code.knows)}
        return settings

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Case":
        """The inverse of `settings`. Digests of the library's code and drop numbers are ignored."""
        options = dict(settings["options"])
        files = {k.removesuffix("_file"): v for k, v in settings.items() if k.endswith("_file")}
        if options.pop("told_powers", False):
            files["scheme"] = files["scheme"] | {"knows": Knowledge.ALL_GAINS}
        return cls(
            settings["scheme"],
            CodebookSpec.from_settings(settings["codebook"]),
            Options(**options),
            settings["users"],
            settings["seed"],
            Network(**settings["network"]),
            settings["sampler"],
            settings.get("realisations", 1),
            tuple((kind, CodeIdentity(**files[kind])) for kind in sorted(files)),
            tuple(settings.get("metrics", USUAL_METRICS)),
            settings.get("redraws_codebook", False),
        )
