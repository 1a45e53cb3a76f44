"""The figures' captions."""

import tomllib

from pilotlab.paths import ROOT


def captions() -> dict[str, dict[str, str]]:
    return tomllib.loads((ROOT / "report/captions.toml").read_text(encoding="utf-8"))
