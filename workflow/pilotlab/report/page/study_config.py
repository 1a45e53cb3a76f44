"""Write the config that reproduces a study, from the settings in its summary."""

from collections.abc import Mapping
from typing import Any

import yaml

from pilotlab.analysis.summary import Summary
from pilotlab.config.curve_names import title
from pilotlab.config.curves import curve_of
from pilotlab.config.keys import POWER_KEYS
from pilotlab.model.case import NO_SCHEME
from pilotlab.model.network import NETWORK
from pilotlab.model.values import distinct
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS, SAMPLER


def _network(summary: Summary, gain_map: Any) -> dict[str, Any]:
    """Every key, so that no other layer of config has a say."""
    values = {key: option.default for key, option in NETWORK_OPTIONS.items()}
    for stored in (result.case.network.stored for result in summary.results):
        values |= {
            k: v for k, v in stored.items() if k in values and v != NETWORK_OPTIONS[k].default
        }
    derived = {noise for key, noise in POWER_KEYS.items() if values[key] is not None}
    return {key: v for key, v in values.items() if key not in derived} | {"gain_map": gain_map}


def recipe(summary: Summary, files: Mapping[str, Any], keys: Mapping[str, Any]) -> str:
    """`files` has the sections that name files, and `keys` whatever else no summary stores."""
    cases, entries = [result.case for result in summary.results], []
    for curve, label in summary.labels.items():
        users = sorted({case.users for case in cases if curve_of(case) == curve})
        entry: dict[str, Any] = {"scheme": curve.scheme, "codebooks": [curve.codebook]}
        entry = {key: value for key, value in entry.items() if value != NO_SCHEME}
        entry |= {key: value for key, value in curve.options.stored.items() if key in CURVE_OPTIONS}
        entry |= {"only_users": users} if users != summary.users else {}
        networks = distinct(r.point.get(NETWORK) for r in summary.results if r.curve == curve)
        if len(networks) < len(summary.sweep.get(NETWORK, ())):
            entry["only_networks"] = [*networks]
        entries.append(entry | ({"label": label} if label != title(curve) else {}))
    realisations, samplers = {case.realisations for case in cases}, {case.sampler for case in cases}
    # These stand at the top level, where --config can reach them.
    config: dict[str, Any] = {
        "run": [summary.name],
        "seed": cases[0].seed,
        "drops": summary.drops,
        "users": summary.users,
        "metrics": summary.metrics,
        "metric_files": files.get("metric_files", {}),
        "realisations": realisations.pop() if len(realisations) == 1 else None,
        "sampler": samplers.pop() if len(samplers) == 1 else SAMPLER.default,
        "design_effort": max(case.codebook.effort or 0 for case in cases) or 1,
        "network": files.get("network") or _network(summary, files["gain_map"]),
    }
    study = {
        **keys,
        "sweep": {key: values for key, values in summary.sweep.items() if key != NETWORK},
        **{
            key: named
            for key, named in files.items()
            if key not in ("gain_map", "network", "metric_files") and named
        },
        "compare": entries,
    }
    config["studies"] = {summary.name: study}
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True, default_flow_style=None)
    heading = f"# pilotlab run --configfile {summary.name}.yaml\n"
    return (
        heading
        + "# Paths are as they were when the report was made.\n" * any(files.values())
        + text
    )
