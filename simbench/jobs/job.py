"""A job's frame: hold the output folder, watch the work, and put the result there."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from simbench.files import OpenedFile
from simbench.jobs.progress import CancelEvent, Monitor, ProgressOption
from simbench.store.folder import claim
from simbench.store.manifest import digest
from simbench.store.output import Output

if TYPE_CHECKING:
    from simbench.jobs.result import Result

Finished = TypeVar("Finished", bound="Result")


@dataclass(frozen=True)
class Job:
    monitor: Monitor
    output: Output | None  # None if nothing is to be written
    inputs: list[Path]  # files that the job reads, and must never replace

    def finish(
        self, result: Finished, *, report: bool = True, identity: Any = None, **recorded: Any
    ) -> Finished:
        """Write the result, if the job has a folder. `recorded` goes into the manifest.

        An earlier result there is replaced if it has the same `identity`, and is otherwise moved
        aside. By default the identity is the whole content of `to_dict`.
        """
        self.monitor.check()
        if self.output:
            self.output.write(result._files(self.monitor, report))
            identity = digest(result.to_dict()) if identity is None else identity
            self.monitor.check()
            self.output.publish(self.output.manifest(identity, **recorded))
            result.folder = self.output.folder
        return result


@contextmanager
def start_job(
    command: str,
    out: str | Path | Literal[False] | None,
    inputs: Iterable[object] = (),
    progress: ProgressOption = False,
    cancel: CancelEvent | None = None,
) -> Iterator[Job]:
    """A folder that cannot be written is refused here, before the work."""
    names = [each.name if isinstance(each, OpenedFile) else each for each in inputs]
    paths = [Path(name) for name in names if isinstance(name, str | Path)]
    monitor = Monitor(progress, cancel)
    monitor.check()
    with ExitStack() as stack:
        stack.callback(monitor.close)
        output = None
        if out is not None and out is not False:
            output = stack.enter_context(claim(Path(out), command, paths))
        yield Job(monitor, output, paths)
