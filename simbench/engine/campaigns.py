"""Adaptive tests, simulated: the rig knows the truth, and the strategy sees only its results."""

from dataclasses import replace
from functools import partial

import numpy as np

from simbench.inference.outlook import Progress
from simbench.inference.strategy import Step, Strategy
from simbench.model.arrays import Array
from simbench.model.damage import Damage
from simbench.model.draw import damage_at_failure, rise_and_hold_times, stress_scales
from simbench.model.profiles import Constant, Path
from simbench.model.protocol import Protocol, Stop
from simbench.model.sample import UNUSED, Request, Sample, Settings
from simbench.model.truth import Truth


def run_campaigns(
    truth: Truth, protocol: Protocol, strategy: Strategy, replicates: int, request: Request
) -> tuple[Sample, Array]:
    """The samples, and when each campaign ended."""
    limits, (group,) = strategy.limits, protocol.groups
    size = replicates, limits.specimens
    log_damage = damage_at_failure(truth, size, request.seed)
    hidden = np.broadcast_to(stress_scales(truth, protocol, size, request.seed)[0], size)
    settings = Settings(
        *(np.full(size, each) for each in (limits.max_rate, limits.max_stress, UNUSED))
    )
    time, failed, began = np.full(size, UNUSED), np.zeros(size, dtype=bool), np.zeros(size)
    started, now = np.zeros(replicates, dtype=int), np.zeros(replicates)
    blind = replace(request, at=replace(request.at, stress=limits.max_stress), service=None)

    def damage(path: Path, scale: Array, unknown: Array) -> Damage:
        return truth.damage(path, group.thickness, scale * unknown)

    going = np.arange(replicates)
    while going.size:
        own = np.ix_(going, np.arange(max(started[going].max(), 1)))
        used = np.arange(own[1].size) < started[going, None]
        running = used & (began[own] + time[own] > now[going, None])
        so_far = np.where(running, np.maximum(now[going, None] - began[own], UNUSED), time[own])
        seen = replace(protocol, groups=(replace(group, specimens=own[1].size),))
        sample = Sample(seen, so_far, failed[own] & ~running, blind, settings=settings.take(own))
        reserved = running * (settings.stop[own] - so_far)
        choice = strategy.choose(Progress(sample, reserved, started[going], now[going]))
        for k in range(choice.specimens.max(initial=0)):
            loads = (choice.step < Step.wait) & (choice.specimens > k)
            new = going[loads], started[going[loads]]
            if not loads.any():
                break
            rate, level, stop = choice.rate[loads], choice.level[loads], choice.stop[loads]
            along = partial(damage, unknown=hidden[new])
            life = rise_and_hold_times(along, group, rate, level, log_damage[new])
            settings.rate[new], settings.level[new], settings.stop[new] = rate, level, stop
            time[new], failed[new], began[new] = np.minimum(life, stop), life <= stop, now[new[0]]
            started[new[0]] += 1
        waiting = (choice.step == Step.wait)[choice.step <= Step.wait]
        going = going[choice.step <= Step.wait]
        ends = np.where(np.arange(size[1]) < started[going, None], (began + time)[going], 0)
        busy = ends > now[going, None]
        freed = (
            ends.max(axis=1) if limits.shared_source else np.where(busy, ends, np.inf).min(axis=1)
        )
        full = waiting | (busy.sum(axis=1) >= limits.cells) | limits.shared_source
        now[going] = np.where(full, limits.next_attended(freed), now[going])
        going = going[started[going] < limits.specimens]
    return Sample(protocol, time, failed, request, settings=settings), (began + time).max(axis=1)


def as_groups(sample: Sample, replicate: int = 0) -> Sample:
    """One campaign as an ordinary sample, with a group for each specimen that was used."""
    assert sample.settings is not None
    used, group = sample.time[replicate] > UNUSED, sample.protocol.groups[0]
    settings = zip(*vars(sample.settings.take((replicate, used))).values(), strict=True)
    groups = tuple(
        replace(
            group,
            name=f"specimen_{k}",
            specimens=1,
            profile=Constant(level),
            rise=rate,
            stop=Stop(stop),
        )
        for k, (rate, level, stop) in enumerate(settings, 1)
    )
    time, failed = (each[None, replicate, used] for each in (sample.time, sample.failed))
    return Sample(replace(sample.protocol, groups=groups), time, failed, sample.request)
