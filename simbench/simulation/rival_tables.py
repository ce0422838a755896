"""The tables of the protocols under their rivals, across n, and for a reported n."""

import math
from collections.abc import Sequence

from simbench.reporting.table import Table, fixed, number, percent, with_zeros
from simbench.simulation.finished_run import FinishedRun
from simbench.simulation.verdict import MOST_FAILED, Candidate, Outcome

MOST_POINTS = 12  # of a sweep, in the answer
ERROR = "the RMS of ln(estimate / n)"
LONGER = 1.5  # a rival's hours are shown if they are this many times the ideal ones


def _error(outcome: Outcome) -> str:
    if outcome.failed_share > MOST_FAILED:
        return f"{outcome.failed_share:.0%} fail"
    return with_zeros(outcome.error, 2) if outcome.error < 1 else fixed(outcome.error)


def _cell(outcome: Outcome) -> str:
    if math.isnan(outcome.coverage) or outcome.failed_share > MOST_FAILED:
        return _error(outcome)
    return f"{_error(outcome)} ({outcome.coverage:3.0%})"


def rivals_table(run: FinishedRun, shown: Sequence[Candidate]) -> Table:
    """A column for each protocol."""
    costs = run.protocols.set_index("protocol")
    rows = [
        ["estimator", *(each.estimator for each in shown)],
        ["specimens", *(str(costs.specimens[each.protocol]) for each in shown)],
        ["specimen-hours", *(number(each.ideal.specimen_hours) for each in shown)],
    ]
    longest = [max(o.specimen_hours for o in each.outcomes.values()) for each in shown]
    if any(h > LONGER * each.ideal.specimen_hours for h, each in zip(longest, shown, strict=True)):
        rows.append(["  at most", *(number(hours) for hours in longest)])
    for rival in shown[0].outcomes:
        rows.append([rival, *(_cell(each.outcomes[rival]) for each in shown)])
    title = "Typical error of n (0.2 is 20 %, 0.7 a factor of 2)"
    if any(not math.isnan(each.ideal.coverage) for each in shown):
        title += ", and how often its 95 % interval holds n"
    return Table("rivals", title, ["", *(each.protocol for each in shown)], rows)


def all_rivals_table(run: FinishedRun) -> Table:
    """Every estimator that met the rivals, with the Monte-Carlo errors."""
    rows = []
    for point, verdict in run.verdicts.items():
        for candidate in verdict.ranked:
            where = f" ({run.point_text(point)})" if run.swept else ""
            rows.append([candidate.name + where])
            rows += [
                [
                    rival,
                    f"{fixed(outcome.error, 3)} ± {fixed(outcome.error_mcse, 3)}",
                    f"{number(outcome.q05)} – {number(outcome.q95)}",
                    percent(outcome.coverage),
                    percent(outcome.failed_share),
                    number(outcome.specimen_hours),
                ]
                for rival, outcome in candidate.outcomes.items()
            ]
    header = ["rival", "error ± MCSE", "5–95%", "cover", "failed", "specimen-hours"]
    return Table("rivals_in_full", f"Under each rival. The error is {ERROR}", header, rows)


def n_range_table(run: FinishedRun) -> Table:
    by_n = run.verdicts_by_n
    rows = []
    for protocol in run.protocols.protocol:
        best = [verdict.by_protocol.get(protocol) for verdict in by_n.values()]
        rows.append([protocol])
        rows.append(["error", *(_error(each.worst) if each else "no n" for each in best)])
        hours = (number(each.ideal.specimen_hours) if each else "-" for each in best)
        rows.append(["specimen-hours", *hours])
    header = ["if n is", *map(number, by_n)]
    return Table("n_range", "The worst-case error at other values of n", header, rows)


def sweep_table(run: FinishedRun) -> Table:
    rows = []
    for point, verdict in list(run.verdicts.items())[:MOST_POINTS]:
        values = [str(value) for value in run.settings[point].swept.values()]
        if best := verdict.recommended:
            rows.append([*values, best.protocol, best.estimator, _error(best.ideal)])
            if run.has_rivals:
                rows[-1].append(_error(best.worst))
        else:
            rows.append([*values, "none can be recommended"])
    notes = []
    if len(run.verdicts) > len(rows):
        notes.append(f"These are the first of {len(run.verdicts):,} points.")
    header = [*run.swept, "protocol", "estimator", "error"]
    if run.has_rivals:
        header.append("at worst")
    title = "The best at each point (an error of 0.2 is 20 %)"
    return Table("best_at_each_point", title, header, rows, notes, left=len(run.swept) + 2)


def reported_table(run: FinishedRun) -> Table:
    rows = []
    for claim in run.reported_ranges:
        lower, upper = claim["lower"], claim["upper"]
        span = "none from 1 to 100"
        if not math.isnan(lower):
            span = " to ".join(fixed(end or math.inf, 1) for end in (lower, upper))
        rows.append([claim["protocol"], claim["estimator"], number(claim["value"], 4), span])
    header = ["protocol", "estimator", "reported", "true n"]
    title = "The true n that could have given the reported one (95 %)"
    return Table("reported", title, header, rows, left=2)
