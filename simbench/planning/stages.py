"""Run each stage of the search on the workers, and report its progress."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import TypeVar

from simbench.engine.workers import in_parallel
from simbench.jobs.progress import Monitor

WHOLE_SEARCH = 100  # the sum of all stages' shares

Done = TypeVar("Done")


@dataclass(frozen=True)
class StageRunner:
    workers: int | None
    monitor: Monitor

    def map(self, stage: str, share: float, jobs: Sequence[Callable[[], Done]]) -> list[Done]:
        """The jobs' results, in their order. `share` is this stage's part of WHOLE_SEARCH."""
        self.monitor.advance(0, stage)
        results = {}
        with closing(in_parallel(_run_numbered, list(enumerate(jobs)), self.workers)) as finished:
            for number, result in finished:
                results[number] = result
                self.monitor.advance(share / len(jobs))
        return [results[number] for number in range(len(jobs))]


def _run_numbered(numbered_job: tuple[int, Callable[[], Done]]) -> tuple[int, Done]:
    number, job = numbered_job
    return number, job()
