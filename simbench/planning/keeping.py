"""Whether a protocol keeps to the limits, by simulation."""

from dataclasses import replace

import numpy as np

from simbench.model.arrays import Array
from simbench.model.limits import SLACK, Limits
from simbench.model.protocol import Protocol, Stop
from simbench.planning.dials import round_time
from simbench.planning.problem import Problem
from simbench.planning.screen import Screen
from simbench.planning.trials import times_on_test

FAR_STOP = 1000  # times the longest that the limits allow


def time_shares(limits: Limits, protocol: Protocol, time: Array) -> dict[str, float]:
    """The share of each time limit that these campaigns use. Above 1, it is broken."""
    shares = {"specimen_time": time.sum(axis=1).mean() / limits.specimen_time}
    if np.isfinite(limits.deadline):
        shares["deadline"] = limits.calendar(protocol, time) / limits.deadline / SLACK
    return shares


def broken_limit(screen: Screen, protocol: Protocol) -> str | None:
    """The first limit that a protocol of the user's breaks, under any of the truths."""
    limits, request = screen.limits, screen.problem.request
    if protocol.specimens > limits.specimens:
        return "specimens"
    for case in screen.problem.cases:
        time = times_on_test(case.truth, protocol, request)
        total = time.sum(axis=1)
        if total.mean() - 2 * total.std() / np.sqrt(total.size) > limits.specimen_time:
            return "specimen_time"
        if time_shares(limits, protocol, time).get("deadline", 0) > 1:
            return "deadline"
    if limits.shortest_life and any(
        screen.information_of(group).shortest_life.min() < np.log(limits.shortest_life) - 1e-6
        for group in protocol.groups
    ):
        return "shortest_life"
    for group, columns in zip(protocol.groups, protocol.slices, strict=True):
        if not np.isfinite(group.limit):
            # A group with no stop is judged up to the time by which 99.9 % of it has failed.
            group = replace(group, stop=Stop(np.quantile(time[:, columns], 0.999)))
        if limit := limits.broken_by(group):
            return limit
    return None


def with_an_end(limits: Limits, protocol: Protocol) -> Protocol:
    """With a far stop for each group that has none. Under a rival, its specimens may never fail."""
    far = FAR_STOP * limits.horizon
    groups = (
        group if np.isfinite(group.limit) else replace(group, stop=replace(group.stop, time=far))
        for group in protocol.groups
    )
    return replace(protocol, groups=tuple(groups))


def cut_short(problem: Problem, protocol: Protocol) -> Protocol:
    """The same groups, given up early enough to keep to the time limits, which always works."""
    stop = np.inf
    for case in problem.cases:
        time = times_on_test(case.truth, with_an_end(problem.limits, protocol), problem.request)
        while max(time_shares(problem.limits, protocol, np.minimum(time, stop)).values()) > 1:
            stop = round_time(0.95 * min(stop, time.max()))
    groups = (
        replace(group, stop=replace(group.stop, time=stop)) if group.limit > stop else group
        for group in protocol.groups
    )
    return replace(protocol, groups=tuple(groups))
