"""A curve: a scheme, a codebook and the options that matter to them."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from pilotlab.codebooks.families import FAMILIES
from pilotlab.engine.schemes import SCHEMES, Options

OPTIONS = tuple(option.name for option in fields(Options))
_WORDS = {
    ("gains", "ml"): "ML gains",
    ("gains", "map"): "MAP gains",
    ("gains", "known"): "true gains",
    ("group_a", "independent"): "independent group a",
    ("known_codes", "all"): "codes in use unknown",
}


@dataclass(frozen=True)
class Curve:
    """An option is None where the scheme does not read it."""

    scheme: str
    codebook: str
    beta: float | None = None
    gains: str | None = None
    group_a: str | None = None
    known_codes: str | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {key: value for key in OPTIONS if (value := getattr(self, key)) is not None}

    @property
    def variations(self) -> dict[str, str]:
        """The options, β aside, that are not the paper's."""
        usual = asdict(Options()) | {"beta": self.beta}
        return {key: value for key, value in self.options.items() if value != usual[key]}

    @property
    def variation_words(self) -> list[str]:
        return [_WORDS.get(item, " ".join(item)) for item in self.variations.items()]

    @property
    def codebook_title(self) -> str:
        return FAMILIES[self.codebook].title if self.codebook in FAMILIES else self.codebook

    @property
    def title(self) -> str:
        scheme = SCHEMES[self.scheme].title if self.scheme in SCHEMES else self.scheme
        beta = [] if self.beta is None else [f"β = {self.beta:g}"]
        return ", ".join([self.codebook_title, scheme, *beta, *self.variation_words])
