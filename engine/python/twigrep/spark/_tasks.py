"""What one Spark task reads."""

import contextlib
import dataclasses
import os
from collections.abc import Iterator

from .. import _native
from .._errors import CutError, error
from .._notes import Notes
from .._remote import StorageOptions
from .._scan import Product, products
from ._files import File


@dataclasses.dataclass(frozen=True)
class WholeFiles:
    files: tuple[File, ...]
    matches: int | None = None
    """As a first job has counted them."""


@dataclasses.dataclass(frozen=True)
class Split:
    """From the cut that is guessed within these bytes, if there is one, to the next that is guessed."""

    file: File
    offset: int
    size: int


@dataclasses.dataclass(frozen=True)
class FileRange:
    file: File
    start: _native.Cut
    end: _native.Cut | None
    matches: int | None = None


Task = WholeFiles | Split | FileRange


@dataclasses.dataclass(frozen=True)
class Scanner:
    goal: _native.Goal
    storage_options: StorageOptions
    stand_in: _native.Goal | None = None
    """A cheaper goal for `scan`, which is in the same state wherever this one is."""

    def guess(self, file: File, start: int, end: int, size: int) -> _native.Cut | None:
        """A `CutError` says why the file cannot be split at all."""
        source = file.open(self.storage_options)
        return _cut(products(_native.guess_cut(self.goal, source, start, end, size), [source], Notes(is_quiet=True)))

    def find(self, file: File, start: _native.Cut, offset: int) -> _native.Cut | None:
        source = file.open(self.storage_options)
        return _cut(products(_native.find_cut(self.goal, source, start, offset), [source], Notes(is_quiet=True)))

    def range_of(self, split: Split) -> FileRange | None:
        """Two neighbours make the same guess for the cut between them."""
        file, end = split.file, split.offset + split.size
        start = self.guess(file, split.offset, end, split.size) if split.offset else _native.Cut()
        return start and FileRange(file, start, self.guess(file, end, file.size, split.size))

    def scan(self, task: WholeFiles | FileRange, notes: Notes) -> Iterator[Product]:
        goal = self.stand_in or self.goal
        if isinstance(task, WholeFiles):
            inputs = [file.open(self.storage_options) for file in task.files]
            return products(_native.scan_all(goal, inputs, 1), inputs, notes)
        source = task.file.open(self.storage_options)
        return products(_native.scan_range(goal, source, task.start, task.end), [source], notes)

    def batches(self, task: Task) -> Iterator[_native.Batch]:
        known = self.range_of(task) if isinstance(task, Split) else task
        if known is None:
            return
        # A first job has reported the notes.
        notes = Notes(is_quiet=known.matches is not None)
        rows = 0
        with _explaining_cuts(is_checked=known.matches is not None):
            for product in self.scan(known, notes):
                if isinstance(product, _native.Batch):
                    rows += len(product)
                    yield product
        notes.finish()
        if known.matches not in (None, rows):
            file = known.files[0] if isinstance(known, WholeFiles) else known.file
            name = file.name if isinstance(known, FileRange) or len(known.files) == 1 else os.path.dirname(file.name)
            raise error("Input", "the input has changed since it was first read", None, "read it anew", name, None)


def _cut(found: Iterator[Product]) -> _native.Cut | None:
    cuts = [product for product in found if isinstance(product, _native.Cut)]
    return cuts[0] if cuts else None


@contextlib.contextmanager
def _explaining_cuts(*, is_checked: bool) -> Iterator[None]:
    try:
        yield
    except CutError as wrong:
        help = "the file has changed; read it anew" if is_checked else "check_cuts=True repairs a wrong guess"
        raise error("Cut", wrong.message, None, help, wrong.file, None) from None
