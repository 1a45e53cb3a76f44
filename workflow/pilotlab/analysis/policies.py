"""Whether a design's lead survives power control: each meets the baseline under its own policy."""

from dataclasses import dataclass, replace

from pilotlab.analysis.league import Contrast
from pilotlab.analysis.summary import Summary
from pilotlab.config.curve_names import policy_title, title
from pilotlab.config.curves import Curve
from pilotlab.simulation.power.policy import POLICY_OPTIONS, policy_of


@dataclass(frozen=True)
class PolicyLead:
    design: Curve  # without its policy
    label: str  # of the design
    policy: str  # in words
    contrast: Contrast

    @property
    def users(self) -> int:
        return self.contrast.result.users


def leads_by_policy(summary: Summary) -> list[PolicyLead]:
    """For a summary of one measure; by K and design. Empty unless two policies have a baseline."""
    if summary.baseline is None:
        return []
    baseline, found = summary.baseline.without(*POLICY_OPTIONS), []
    for curve in summary.labels:
        design, policy = curve.without(*POLICY_OPTIONS), policy_of(curve.options)
        design = replace(design, own=design.own - {"power"})
        own = baseline.own | curve.own & {"power"}
        alike = replace(baseline.with_options(**policy.stored), own=own)
        if design != baseline:
            label = summary.labels.get(design) or title(design, with_measure=False)
            found += [
                PolicyLead(design, label, policy_title(curve), Contrast(*pair))
                for pair in summary.pairs(curve, alike).values()
            ]
    if len({lead.policy for lead in found}) < 2:
        return []
    designs = list(dict.fromkeys(lead.design for lead in found))
    return sorted(found, key=lambda lead: (lead.users, designs.index(lead.design)))
