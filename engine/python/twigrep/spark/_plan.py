"""From a query and paths to columns and tasks."""

import dataclasses
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .. import _native
from .._definition import Definition, QueryOptions
from .._errors import CutError, Error, note
from .._layout import Inferred, Layout, LayoutOptions, infers
from .._notes import Notes, warn
from .._remote import StorageOptions
from .._scan import Product, products
from ._files import File, list_files
from ._survey import Executor, Outcome, survey
from ._tasks import FileRange, Scanner, Split, Task, WholeFiles

# Starting a task costs as much as scanning 50 MB.
_SPLIT_SIZES = (16 << 20, 512 << 20)
# A compressed file is taken to stand for so many times its size.
_EXPANSION = 8
_COMPRESSED = (".gz", ".bz2", ".xz", ".zst", ".zip", ".tgz")
_HEADS_AT_ONCE = 16
# Such a column reads nothing outside its match and gives no note, so the first job need not evaluate it.
_DOWNWARD_PATH = re.compile(r"(?:[^\W\d][\w.-]*(?::[\w.-]+)?/)*@?[^\W\d][\w.-]*(?::[\w.-]+)?")


class SparkOptions(QueryOptions, LayoutOptions, total=False):
    split_size: int | None
    check_cuts: bool
    storage_options: StorageOptions


@dataclasses.dataclass(frozen=True)
class Plan:
    definition: Definition
    layout: Layout
    tasks: Sequence[Task]
    storage_options: StorageOptions


class Planner:
    def __init__(self, query: str, paths: Iterable[str], options: SparkOptions, cores: int) -> None:
        if unknown := options.keys() - SparkOptions.__optional_keys__:
            raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
        own: Any = {name: value for name, value in options.items() if name in QueryOptions.__optional_keys__}
        self.definition = Definition.of(query, **own)
        self._query = self.definition.compile()
        self.options = options
        self._storage_options = options.get("storage_options")
        self._files = list(list_files(paths, self._storage_options))
        self.size = sum(map(_weight, self._files))
        self._split_size = options.get("split_size") or min(
            max(self.size // cores + 1, _SPLIT_SIZES[0]), _SPLIT_SIZES[1]
        )
        if self._split_size < 1:
            raise ValueError("split_size= is a number of bytes")
        self._tasks: list[Task] | None = None
        self._notes: Notes | None = None
        for remark in self._query.notes():
            warn(remark)

    def infer(self, execute: Executor) -> Inferred | None:
        if not infers(self.definition, self.options):
            return None

        def products_of(outcome: Outcome) -> Iterator[Product]:
            yield outcome.matches
            yield from filter(None, [outcome.inference])

        outcomes = self._survey(None, execute)
        return Inferred(self._query, (product for outcome in outcomes for product in products_of(outcome)))

    def plan(self, layout: Layout, inferred: Inferred | None, execute: Executor, *, checks_cuts: bool) -> Plan:
        tasks = self._split(layout)
        settings = self.definition.settings
        is_as_inferred = inferred and inferred.columns == layout.columns
        is_guessed = any(isinstance(task, Split) for task in tasks)
        # The cuts of an index are true, so they are checked only on request.
        is_unchecked = any(isinstance(task, FileRange) and task.matches is None for task in tasks)
        if (
            # Only a scan with the final types can count the values that recovery makes null.
            (settings["recover"] and not is_as_inferred)
            or (is_guessed and (checks_cuts or settings["line_numbers"]))
            or (is_unchecked and self.options.get("check_cuts"))
        ):
            self._survey(layout, execute)
        if self._notes:
            notes = Notes()
            notes.merge(self._notes)
            notes.finish()
        return Plan(self.definition, layout, self._split(layout), self._storage_options)

    def _survey(self, layout: Layout | None, execute: Executor) -> list[Outcome]:
        definition, storage_options = self.definition, self._storage_options
        tasks = self._split(layout)
        outcomes = survey(lambda: _surveyor(definition, layout, storage_options), tasks, execute)
        self._tasks = [dataclasses.replace(outcome.task, matches=outcome.matches) for outcome in outcomes]
        self._notes = Notes(is_quiet=True)
        for outcome in outcomes:
            self._notes.merge(outcome.notes)
        last = (task for task in self._tasks if isinstance(task, FileRange) and task.end is None)
        long = [task.file for task in last if task.file.size - task.start.offset > 4 * max(self._split_size, 1 << 20)]
        _warn_unsplit([(file, "no cut was found in its last part, where the query may not be local") for file in long])
        return outcomes

    def _split(self, layout: Layout | None) -> list[Task]:
        if self._tasks is not None:
            return self._tasks
        if self._query.reads_collection():
            _warn_unsplit([(file, "the query runs once over collection()") for file in self._files[:1]])
            self._tasks = [WholeFiles(tuple(self._files))]
            return self._tasks
        scanner = _surveyor(self.definition, layout, self._storage_options)
        large = [file for file in self._files if file.size > self._split_size]
        with ThreadPoolExecutor(_HEADS_AT_ONCE) as pool:
            obstacles = dict(zip(large, pool.map(lambda file: _obstacle(scanner, file), large), strict=True))
        _warn_unsplit([(file, error.message) for file, error in obstacles.items() if isinstance(error, CutError)])
        splittable = {file for file, error in obstacles.items() if error is None}
        self._tasks = list(_tasks_of(self._files, {file: self._parts(file) for file in splittable}, self._split_size))
        return self._tasks

    def _parts(self, file: File) -> Sequence[Task]:
        """By the true cuts of the file's index, or else by guesses."""
        cuts = []
        if file.url is None and self.definition.settings["use_index"]:
            found = products(_native.indexed_cuts(self._query, file.name, self._split_size), [], Notes())
            cuts = [cut for cut in found if isinstance(cut, _native.Cut)]
        if cuts:
            return [FileRange(file, *ends) for ends in zip([_native.Cut(), *cuts], [*cuts, None], strict=True)]
        return [Split(file, offset, self._split_size) for offset in range(0, file.size, self._split_size)]


def _surveyor(definition: Definition, layout: Layout | None, storage_options: StorageOptions) -> Scanner:
    query = definition.compile()
    goal = layout.goal(query)[0] if layout else _native.Goal.inference(query)
    if definition.settings["recover"]:
        return Scanner(goal, storage_options)
    only_counts = layout and all(_DOWNWARD_PATH.fullmatch(column.expression) for column in layout.columns)
    return Scanner(goal.only_checking(), storage_options, _native.Goal.count(query) if only_counts else None)


def _obstacle(scanner: Scanner, file: File) -> Error | None:
    """A file that is compressed, or broken in its head, is left to its one task."""
    try:
        scanner.guess(file, 0, 0, 1)
    except Error as error:
        return error
    return None


def _weight(file: File) -> int:
    return file.size * (_EXPANSION if os.path.splitext(file.name)[1].lower() in _COMPRESSED else 1)


def _tasks_of(files: Sequence[File], parts: Mapping[File, Sequence[Task]], split_size: int) -> Iterator[Task]:
    pack: list[File] = []
    weight = 0
    for file in files:
        if pack and weight + _weight(file) > split_size:
            yield WholeFiles(tuple(pack))
            pack, weight = [], 0
        if file in parts:
            yield from parts[file]
        else:
            pack.append(file)
            weight += _weight(file)
    if pack:
        yield WholeFiles(tuple(pack))


def _warn_unsplit(reasons: Sequence[tuple[File, str]]) -> None:
    first = {reason: file for file, reason in reversed(reasons)}
    for reason, count in Counter(reason for _, reason in reasons).items():
        others = f", like each of {count - 1} other files" if count > 1 else ""
        warn(note("Unsplit", f"read by one task{others}: {reason}", count, "", first[reason].name, None))
