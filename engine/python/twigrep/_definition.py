"""All that a query is compiled from, as plain data that another process can be given."""

import dataclasses
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack

from . import _native
from ._columns import Column, Fields, columns_of
from ._values import Variable, sequence_of


class ReadOptions(TypedDict, total=False):
    """How input is read. Each is the command's flag of that name."""

    strict: bool
    recover: bool
    encoding: str | None
    dtd: bytes | str | os.PathLike[str] | None
    max_memory: int
    max_depth: int


class QueryOptions(ReadOptions, total=False):
    fields: Fields | None
    variables: Mapping[str, Variable] | None
    namespaces: Mapping[str, str] | None
    line_numbers: bool
    documents: bool
    """Lets the query open local files: documents, text, JSON and modules."""
    module_folders: Iterable[str | os.PathLike[str]]
    environment: Mapping[str, str] | None
    """What `environment-variable()` sees, such as `os.environ`."""
    use_index: bool


_DEFAULTS = {
    "strict": False,
    "recover": False,
    "encoding": None,
    "dtd": None,
    "max_memory": 1 << 30,
    "max_depth": 10_000,
    "namespaces": None,
    "line_numbers": False,
    "documents": False,
    "module_folders": (),
    "environment": None,
    "use_index": True,
}


def settings_of(options: Mapping[str, Any]) -> dict[str, Any]:
    if unknown := options.keys() - _DEFAULTS:
        raise TypeError(f"got an unexpected keyword argument {min(unknown)!r}")
    settings: dict[str, Any] = {**_DEFAULTS, **options}
    settings["namespaces"] = dict(settings["namespaces"] or {})
    settings["environment"] = dict(settings["environment"] or {})
    folders = settings["module_folders"]
    folders = [folders] if isinstance(folders, str | os.PathLike) else folders
    settings["module_folders"] = [os.path.abspath(folder) for folder in folders]
    if (dtd := settings["dtd"]) is not None:
        settings["dtd"] = (dtd if isinstance(dtd, bytes) else Path(dtd).read_bytes()).hex()
    return settings


def native_options(settings: Mapping[str, Any]) -> _native.Options:
    dtd = settings["dtd"] and bytes.fromhex(settings["dtd"])
    pairs = {name: list(settings[name].items()) for name in ["namespaces", "environment"]}
    return _native.Options({**settings, **pairs, "dtd": dtd or None})


@dataclasses.dataclass(frozen=True)
class Definition:
    text: str
    fields: tuple[Column, ...]
    variables: Mapping[str, list[tuple[str, str]] | None]
    """`None` for a parameter that has no value yet."""
    settings: Mapping[str, Any]

    @classmethod
    def of(cls, text: str, parameters: Iterable[str] = (), **options: Unpack[QueryOptions]) -> Self:
        fields = columns_of(options.pop("fields", None))
        variables = options.pop("variables", None) or {}
        return cls(text, fields, dict.fromkeys(parameters), settings_of(options)).bound(variables)

    def bound(self, variables: Mapping[str, Variable]) -> Self:
        values = {name.removeprefix("$"): sequence_of(value) for name, value in variables.items()}
        return dataclasses.replace(self, variables={**self.variables, **values})

    def compile(self) -> _native.Query:
        return _native.Query(self.text, native_options(self.settings), self.fields, list(self.variables.items()))
