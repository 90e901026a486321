"""Builds the index beside a file."""

import os
from collections.abc import Iterable, Mapping
from typing import Unpack

from . import _native
from ._definition import ReadOptions, native_options, settings_of
from ._notes import Notes
from ._scan import products, thread_count


def index(
    path: str | os.PathLike[str],
    *,
    keys: Iterable[str] = (),
    views: Mapping[str, str] | None = None,
    namespaces: Mapping[str, str] | None = None,
    threads: int | None = None,
    **options: Unpack[ReadOptions],
) -> None:
    """Writes `path` with `.twx` after it, which later queries use where that is faster.

    Each key is a path such as `//item/@id`, whose values are indexed for `=`, ranges and `starts-with`.
    Each view is a name and a query. What that needs of the file is stored, for later queries that need no more.
    """
    settings = native_options(settings_of({**options, "namespaces": namespaces}))
    all_keys = [keys] if isinstance(keys, str) else list(keys)
    all_views = list((views or {}).items())
    scan = _native.build_index(settings, os.path.expanduser(path), all_keys, all_views, thread_count(threads))
    notes = Notes()
    for _ in products(scan, [], notes):
        pass
    notes.finish()
