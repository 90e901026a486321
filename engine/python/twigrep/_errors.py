"""Exceptions and warnings. The native module makes them with the functions at the end."""

import errno
import os
import re
from collections.abc import Sequence
from typing import Any

Position = tuple[int, int, int]


class _Located:
    message: str = ""
    """What happened, without place or help."""
    file: str | None = None
    line: int | None = None
    """From 1. For a `QueryError`, the line and column are those in the query."""
    column: int | None = None
    offset: int | None = None
    """The bytes before that place, counted in UTF-8."""


class Error(_Located, Exception):
    """Any failure of a query. What the system refuses is an `OSError` instead."""

    __module__ = "twigrep"
    code: str | None = None
    """The W3C code, such as `XPST0003`, if there is one."""
    help: str | None = None
    matches: Sequence[Any] = ()
    """From a feeder: what the same call found before the fault."""


class QueryError(Error, ValueError):
    """The query, a field or an option is not valid."""

    __module__ = "twigrep"


class InputError(Error, ValueError):
    """The input is not well-formed XML."""

    __module__ = "twigrep"


class EvaluationError(Error):
    """The query failed on this input, or a value does not fit its column."""

    __module__ = "twigrep"


class LimitError(Error):
    """A limit on memory, depth or size was passed."""

    __module__ = "twigrep"


class CutError(Error):
    """A range of a file did not end where the next was taken to begin."""

    __module__ = "twigrep"


class Note(_Located, UserWarning):
    """Something that a run tolerated."""

    __module__ = "twigrep"
    kind: str = "other"
    """As in `lost_record`."""
    count: int = 1
    """How many cases it stands for."""
    is_total: bool = False
    """Whether it counts all of its kind in the run, also those that had their own note."""
    _plural: str = ""


_CLASSES = {
    "Query": QueryError,
    "Input": InputError,
    "Evaluation": EvaluationError,
    "Limit": LimitError,
    "Cut": CutError,
}

# The engine's advice names the command's flags.
_ARGUMENTS = [
    (r"--(recover|strict)\b", r"\1=True"),
    (r"--encoding ([a-z]+-\d+)", r'encoding="\1"'),
    (r"--max-(memory|depth)\b", r"max_\1="),
    (r"--(encoding|dtd)\b( FILE)?", r"\1="),
    (r"--var\b( \S+=\S+)?", "variables="),
    (r"--type\b", "types="),
    (r"--table\b", "infer=True"),
    (r"--index\b", "twigrep.index()"),
    (r"--view\b", "views="),
    (r"(?<= )-L\b", "module_folders="),
    (r"--explain\b", "Query.explain()"),
    (r"-N \S+=\S+", "namespaces="),
    (r"-F NAME=EXPR", "fields="),
]


def _in_python_terms(text: str) -> str:
    for flag, argument in _ARGUMENTS:
        text = re.sub(flag, argument, text)
    return text


def _locate(target: _Located, message: str, file: str | None, position: Position | None) -> str:
    target.message = message
    target.file = file
    target.line, target.column, target.offset = position or (None, None, None)
    place = ":".join(str(part) for part in (file, target.line, target.column) if part is not None)
    return f"{place}: {message}" if place else message


def error(
    kind: str, message: str, code: str | None, help: str | None, file: str | None, position: Position | None
) -> Error:
    made = _CLASSES.get(kind, Error)()
    made.code = code
    if message.endswith("turned off"):
        help = "documents=True lets the query open local files"
    made.help = help and _in_python_terms(help)
    text = _locate(made, _in_python_terms(message), file, position)
    made.args = (text + (f" [{code}]" if code else "") + (f" ({made.help})" if help else ""),)
    return made


def os_error(number: int | None, is_missing: bool, message: str, file: str | None) -> OSError:
    if number is not None:
        return OSError(number, os.strerror(number), file)
    if is_missing:
        return FileNotFoundError(errno.ENOENT, message, file)
    return OSError(f"{file}: {message}" if file else message)


def note(kind: str, message: str, count: int, plural: str, file: str | None, position: Position | None) -> Note:
    made = Note()
    made.kind = re.sub(r"\B([A-Z])", r"_\1", kind).lower()
    made.count = count
    made._plural = plural
    made.args = (_locate(made, _in_python_terms(message), file, position),)
    return made
