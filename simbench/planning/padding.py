"""Take useless specimens out of a design, or put them back.

The search has to place every specimen. Where time is the limit, it pads the design with a group
that costs no time and in which nothing fails.
"""

from dataclasses import replace

import numpy as np

from simbench.planning.screen import Screen
from simbench.planning.search import Design, smallest_group

# A group must lower ln(error) by this much for each relative rise in specimens. An ordinary group
# gives 0.5, as the error falls with the root of their number.
LEAST_GAIN = 0.05


def unpadded(screen: Screen, design: Design) -> Design:
    """Empty the groups that teach nothing, and give the others what the limits allow."""
    if not design.three_scales:
        design = _without_useless_groups(screen, design)
    spare = round(screen.limits.specimens - sum(design.counts))
    step = spare
    while step:
        larger = [_with_more(design, k, step) for k, count in enumerate(design.counts) if count]
        if allowed := [candidate for candidate in larger if candidate.margin(screen) > 0]:
            design = min(allowed, key=lambda candidate: candidate.error(screen))
            spare -= step
            step = min(step, spare)
        else:
            step //= 2
    return design


def padded(screen: Screen, design: Design) -> Design:
    """Use every group and every specimen again, so that another search can start from it."""
    counts = np.array(design.counts)
    if counts.all():
        return design
    specimens = screen.limits.specimens
    floor = smallest_group(screen, len(counts), design.three_scales)
    spare = np.where(counts > 0, counts - floor, (specimens - counts.sum()) / (counts == 0).sum())
    counts = floor + (specimens - floor * len(counts)) * (spare + 1e-9) / (spare + 1e-9).sum()
    return replace(design, counts=tuple(counts.tolist()))


def _without_useless_groups(screen: Screen, design: Design) -> Design:
    for k, count in enumerate(design.counts):
        others = sum(design.counts) - count
        if not others:
            continue
        without = _with_more(design, k, -count)
        gain = np.log(without.error(screen) / design.error(screen))
        if gain < LEAST_GAIN * min(count / others, 1):
            design = without
    return design


def _with_more(design: Design, group: int, specimens: float) -> Design:
    counts = list(design.counts)
    counts[group] += specimens
    return replace(design, counts=tuple(counts))
