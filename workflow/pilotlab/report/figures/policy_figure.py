"""Each design's lead under each policy of power control."""

from __future__ import annotations

from dataclasses import replace
from itertools import product
from typing import TYPE_CHECKING

from pilotlab.analysis.policies import leads_by_policy
from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@drawing(
    "Leads under power control",
    "Each design's lead over the baseline when both follow the same policy, with paired 95% "
    "intervals. A design keeps its lead where its whole bar is right of zero. The study needs the "
    "baseline under two policies or more.",
    metrics=("rate",),
    needs="the baseline and another design, each under two policies of power control",
)
def power_control(study: Study) -> Figure | None:
    if not (leads := leads_by_policy(study.summary)):
        return None
    counts = {lead.users for lead in leads}
    shown = sorted({nearest_to_paper(counts), max(counts)})
    leads = [lead for lead in leads if lead.users in shown]
    policies = list(dict.fromkeys(lead.policy for lead in leads))
    labels = {lead.design: lead.label for lead in leads}
    # A design keeps the look of its first curve, which has equal powers if there is one.
    looks = {lead.design: study.looks[lead.contrast.result.curve] for lead in reversed(leads)}
    names = study.summary.quantity.drawn
    height = 0.9 + len(policies) * min(0.16 + 0.08 * len(labels), 0.9)
    figure, panels = style.panels(2 * len(shown), 2, height, sharey=True)
    for axes, (users, statistic) in zip(panels, product(shown, names), strict=True):
        for lead in (lead for lead in leads if lead.users == users):
            x, look = lead.contrast.lead(statistic), looks[lead.design]
            shift = 0.8 * ((list(labels).index(lead.design) + 0.5) / len(labels) - 0.5)
            y = policies.index(lead.policy) + shift
            axes.plot([x.low, x.high], [y, y], color=look.colour, linewidth=0.8)
            axes.plot(x.value, y, **look.line(linestyle="none"))
            series = f"{lead.label}, {lead.policy}"
            style.record(axes, series, x=x.value, x_low=x.low, x_high=x.high)
        axes.axvline(0, color="#555555", linewidth=0.9)
        axes.set_yticks([row + 0.5 for row in range(len(policies) - 1)], minor=True)
        axes.grid(False, axis="y")
        axes.grid(True, axis="y", which="minor")
        axes.set(title=f"K = {users}, {names[statistic].lower()}", xlabel="Lead (%)")
    panels[0].set_yticks(range(len(policies)), [style.plain(policy, 22) for policy in policies])
    panels[0].set_ylim(len(policies) - 0.5, -0.5)
    entries = [(label, replace(looks[design], dashes="none")) for design, label in labels.items()]
    style.legend(figure, entries)
    return figure
