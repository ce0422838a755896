"""Adaptive tests, simulated: the rig knows the truth, and the strategy sees only its results."""

from dataclasses import replace
from functools import partial

import numpy as np

from simbench.inference.outlook import CampaignState
from simbench.inference.strategy import Step, Strategy
from simbench.model.arrays import Array, stream
from simbench.model.damage import Damage
from simbench.model.draw import damage_at_failure, rise_and_hold_times, stress_scales
from simbench.model.profiles import Constant, Path
from simbench.model.protocol import Protocol, Stop
from simbench.model.sample import UNUSED, Request, Sample, Settings
from simbench.model.truth import Truth


def run_campaigns(
    truth: Truth, protocol: Protocol, strategy: Strategy, replicates: int, request: Request
) -> tuple[Sample, Array]:
    """Simulate a batch of adaptive tests. Returns their sample, and when each one ended."""
    limits = strategy.limits
    (group,) = protocol.groups
    size = replicates, limits.specimens
    log_damage = damage_at_failure(truth, size, request.seed)
    # The rig is set anew for each load, so its error is not that of one group.
    specimens_only = replace(truth, voltage_error=0.0)
    hidden_scale = stress_scales(specimens_only, protocol, size, request.seed)[0]
    hidden_scale = np.broadcast_to(hidden_scale, size)
    rig_gain = np.exp(stream(*request.seed, "voltage").standard_normal(size) * truth.voltage_error)
    settings = Settings(
        *(np.full(size, value) for value in (limits.max_rate, limits.max_stress, UNUSED))
    )
    time = np.full(size, UNUSED)
    failed = np.zeros(size, dtype=bool)
    began = np.zeros(size)
    started = np.zeros(replicates, dtype=int)
    now = np.zeros(replicates)
    # The reference stress comes from the truth, so the strategy must not see it.
    blind_request = replace(request, at=replace(request.at, stress=limits.max_stress), service=None)

    def damage(path: Path, scale: Array, unknown: Array) -> Damage:
        return truth.damage(path, group.thickness, scale * unknown)

    active = np.arange(replicates)
    while active.size:
        records = np.ix_(active, np.arange(max(started[active].max(), 1)))
        used = np.arange(records[1].size) < started[active, None]
        running = used & (began[records] + time[records] > now[active, None])
        time_so_far = np.where(
            running, np.maximum(now[active, None] - began[records], UNUSED), time[records]
        )
        protocol_so_far = replace(protocol, groups=(replace(group, specimens=records[1].size),))
        sample = Sample(
            protocol_so_far,
            time_so_far,
            failed[records] & ~running,
            blind_request,
            settings=settings.take(records),
        )
        reserved = running * (settings.stop[records] - time_so_far)
        choice = strategy.choose(CampaignState(sample, reserved, started[active], now[active]))
        for k in range(choice.specimens.max(initial=0)):
            loads = (choice.step < Step.wait) & (choice.specimens > k)
            new = active[loads], started[active[loads]]
            if not loads.any():
                break
            rate, level, stop = choice.rate[loads], choice.level[loads], choice.stop[loads]
            first_of_load = new[0], new[1] - k
            along = partial(damage, unknown=hidden_scale[new] * rig_gain[first_of_load])
            life = rise_and_hold_times(along, group, rate, level, log_damage[new])
            settings.rate[new], settings.level[new], settings.stop[new] = rate, level, stop
            time[new] = np.minimum(life, stop)
            failed[new] = life <= stop
            began[new] = now[new[0]]
            started[new[0]] += 1
        # Where nothing more can be loaded, move the clock on to when a cell can be reloaded.
        waiting = (choice.step == Step.wait)[choice.step <= Step.wait]
        active = active[choice.step <= Step.wait]
        ends = np.where(np.arange(size[1]) < started[active, None], (began + time)[active], 0)
        busy = ends > now[active, None]
        freed = (
            ends.max(axis=1) if limits.shared_source else np.where(busy, ends, np.inf).min(axis=1)
        )
        full = waiting | (busy.sum(axis=1) >= limits.cells) | limits.shared_source
        now[active] = np.where(full, limits.next_attended(freed), now[active])
        active = active[started[active] < limits.specimens]
    return Sample(protocol, time, failed, request, settings=settings), (began + time).max(axis=1)


def as_groups(sample: Sample, replicate: int = 0) -> Sample:
    """One campaign as an ordinary sample, with a group for each specimen that was used."""
    assert sample.settings is not None
    used = sample.time[replicate] > UNUSED
    group = sample.protocol.groups[0]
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
    time, failed = (array[None, replicate, used] for array in (sample.time, sample.failed))
    return Sample(replace(sample.protocol, groups=groups), time, failed, sample.request)
