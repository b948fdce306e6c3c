"""Look at every record of a file or folder, cleaned, without writing any."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from skecg.cli.batch import chosen_leads, padding_of, record_label
from skecg.cli.cleaning import clean_leads
from skecg.cli.console import Notices, progress_bar, say
from skecg.cli.method import Method
from skecg.cli.pool import run_each
from skecg.cli.record import Selection
from skecg.cli.trust import LeadSnr
from skecg.io._channels import Channel
from skecg.io._errors import NoECG, blaming, naming
from skecg.io._folders import list_folder
from skecg.io._opening import open_file
from skecg.io._source import MemorySource, Overlay, Source
from skecg.io._writing import new_files
from skecg.io.batches import Batch

Result = TypeVar("Result")


class Cleaned(NamedTuple):
    """One record, before and after."""

    #: Its path within the folder, with its position if the file holds many.
    name: str
    before: Source
    after: Source
    leads: list[LeadSnr]


@dataclass
class Survey(Generic[Result]):
    """What ``look`` makes of each record at ``path``. A bad file in a folder stops no other."""

    path: Path
    selection: Selection
    method: Method
    look: Callable[[Cleaned], Result]
    jobs: int
    #: The names of the files that could not be read, once the survey has run.
    failed: list[str] = field(default_factory=list)
    _read: list[Path] = field(default_factory=list)

    def __iter__(self) -> Iterator[Result]:
        if self.path.is_dir():
            yield from self._of_folder()
            return
        with progress_bar(self.path.name) as progress:
            notices: list[str] = []
            yield from _look_at(self.path, self, notices, progress)
        for notice in notices:
            say(f"{self.path}: {notice}")

    def save(self, content: bytes, target: Path, *, overwrite: bool) -> None:
        """Write what came of the survey, but never over a record that it read."""
        files = new_files([target], overwrite=overwrite, inputs=self._read)
        with blaming(target), files as (file,):
            file.write(content)

    def _of_folder(self) -> Iterator[Result]:
        paths = sorted(list_folder(self.path).records)
        with progress_bar(f"{len(paths)} files") as progress, Notices() as notices:
            ended = run_each(
                partial(_look_at_all, replace(self, failed=[], _read=[])), paths, self.jobs
            )
            for done, (path, outcome) in enumerate(ended, start=1):
                if isinstance(outcome, NoECG):
                    notices.tell(path, ["passed over: no ECG was found in it"])
                elif isinstance(outcome, Exception):
                    cause = str(outcome) or type(outcome).__name__
                    say(f"error: {path}: {cause.removeprefix(f'{path}: ')}")
                    self.failed.append(path.relative_to(self.path).as_posix())
                else:
                    notices.tell(path, outcome[1])
                    self._read.append(path)
                    yield from outcome[0]
                progress(done / len(paths))
        if not self._read:
            raise ValueError(f"{self.path}: it holds no ECG that could be read")


def _look_at_all(survey: Survey[Result], path: Path) -> tuple[list[Result], list[str]]:
    notices: list[str] = []
    return list(_look_at(path, survey, notices, lambda share: None)), notices


def _look_at(
    path: Path, survey: Survey[Result], notices: list[str], progress: Callable[[float], None]
) -> Iterator[Result]:
    in_folder = path != survey.path
    name = path.relative_to(survey.path).as_posix() if in_folder else path.name

    def look(
        label: str, source: Source, chosen: list[int], tell: Callable[[float], None]
    ) -> Result:
        with naming(path), Overlay(source, chosen) as after:
            leads = clean_leads(after, survey.method, tell)
            return survey.look(Cleaned(label, source, after, leads))

    found = open_file(path, **survey.selection.read_options, batches=True)
    notices += found.notices
    if isinstance(found, Source):
        chosen = survey.selection.choose(found, trust_positions=not in_folder)
        yield look(name, found, chosen, progress)
        return
    total = sum(stack.array.shape[0] for stack in found.stacks.values())
    for done, (label, source, chosen) in enumerate(_records_of(found, path, survey.selection), 1):
        yield look(name + label, source, chosen, lambda share: None)
        progress(done / total)


def _records_of(
    batch: Batch, path: Path, selection: Selection
) -> Iterator[tuple[str, Source, list[int]]]:
    """Each record of a batch without its padding, with its label and its chosen leads."""
    for name, stack in batch.stacks.items():
        with blaming(path):
            chosen = chosen_leads(name, stack, selection.leads)
            pieces = stack.changed(lambda records: None).stream()
            records = (record for piece in pieces for record in stack.records(piece))
            for position, record in enumerate(records):
                (padding,) = padding_of(record[None, chosen])
                rows = record if padding.all() else np.compress(~padding, record, axis=1)
                channels = [Channel(lead, batch.fs, None, rows.shape[1]) for lead in stack.leads]
                yield (
                    record_label(batch, name, position),
                    MemorySource(channels, list(rows)),
                    chosen,
                )
