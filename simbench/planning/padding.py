"""The search places every specimen. Where time is the limit, it parks some where none fails."""

from dataclasses import replace

import numpy as np

from simbench.planning.screen import Screen
from simbench.planning.search import Design, fewest

TEACHES = 0.05  # the least fall of ln error, for a relative rise in specimens. The usual is 0.5


def unpadded(screen: Screen, design: Design) -> Design:
    """Empty the groups that teach nothing, and give the others what the limits allow."""
    for k, count in enumerate(design.counts if not design.three_scales else ()):
        without, others = _with(design, k, -count), sum(design.counts) - count
        if not others:
            continue
        loss = np.log(without.error(screen) / design.error(screen))
        if loss < TEACHES * min(count / others, 1):
            design = without
    step = spare = round(screen.limits.specimens - sum(design.counts))
    while step:
        larger = [_with(design, k, step) for k, count in enumerate(design.counts) if count]
        if allowed := [each for each in larger if each.margin(screen) > 0]:
            design, spare = min(allowed, key=lambda each: each.error(screen)), spare - step
        step = min(step, spare) if allowed else step // 2
    return design


def padded(screen: Screen, design: Design) -> Design:
    """With every group and specimen again, as the start of another search."""
    counts, groups = np.array(design.counts), len(design.counts)
    if counts.all():
        return design
    floor, specimens = fewest(screen, groups, design.three_scales), screen.limits.specimens
    spare = np.where(counts > 0, counts - floor, (specimens - counts.sum()) / (counts == 0).sum())
    counts = floor + (specimens - floor * groups) * (spare + 1e-9) / (spare + 1e-9).sum()
    return replace(design, counts=tuple(counts.tolist()))


def _with(design: Design, group: int, more: float) -> Design:
    counts = (count + more * (k == group) for k, count in enumerate(design.counts))
    return replace(design, counts=tuple(counts))
