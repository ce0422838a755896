"""An estimator, applied to a protocol or to one temperature or thickness of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from simbench.model.protocol import TEMPERATURE, Conditions, Group, Protocol
from simbench.scenario.estimator_list import Estimator
from simbench.units import celsius, micrometres


@dataclass(frozen=True)
class Task:
    label: str
    estimator: Estimator
    groups: tuple[int, ...]
    at: Conditions  # where it reports n and life


def tasks_for(protocol: Protocol, estimators: Sequence[Estimator], at: Conditions) -> list[Task]:
    return [task for estimator in estimators for task in _split(protocol, estimator, at)]


def _split(protocol: Protocol, estimator: Estimator, at: Conditions) -> Iterator[Task]:
    all_groups = tuple(range(len(protocol.groups)))
    values = [_level_of(group, estimator.per) for group in protocol.groups]
    if estimator.at_each and TEMPERATURE in protocol.varied:
        for kelvin in protocol.levels[TEMPERATURE]:
            reference = protocol.reference(replace(at, others={**at.others, TEMPERATURE: kelvin}))
            yield Task(f"{estimator.label} at {celsius(kelvin)}", estimator, all_groups, reference)
    elif None in values or len(set(values)) == 1:
        yield Task(estimator.label, estimator, all_groups, protocol.reference(at))
    else:
        format_value = celsius if estimator.per == TEMPERATURE else micrometres
        for value in sorted(filter(None, set(values))):
            groups = tuple(k for k in all_groups if values[k] == value)
            reference = protocol.of_groups(groups).reference(at)
            yield Task(f"{estimator.label} at {format_value(value)}", estimator, groups, reference)


def _level_of(group: Group, split: str | None) -> float | None:
    """The group's thickness or temperature, as `split` names it. None if it has no single one."""
    value = group.thickness if split == "thickness" else group.conditions.get(split or "")
    return value if isinstance(value, float) else None
