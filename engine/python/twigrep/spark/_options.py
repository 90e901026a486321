"""Spark's options, which are all strings, as keyword arguments."""

import ast
import json
import re
from collections.abc import Callable, Mapping
from typing import Any


def _flag(text: str) -> bool:
    return {"true": True, "false": False}[text.lower()]


def _size(text: str) -> int:
    number, unit = re.fullmatch(r"(\d+)\s*([kmg]?)(?:i?b)?", text.lower()).groups()  # type: ignore[union-attr]
    return int(number) << 10 * " kmg".index(unit or " ")


def _mapping(text: str) -> dict[str, Any]:
    """`option` turns a dictionary into its `repr`."""
    try:
        return dict(json.loads(text))
    except json.JSONDecodeError:
        return dict(ast.literal_eval(text))


_PARSERS: dict[str, tuple[Callable[[str], Any], str]] = {
    **dict.fromkeys(["query", "path", "encoding", "dtd", "file_column", "separator"], (str, "text")),
    **dict.fromkeys(
        ["strict", "recover", "line_numbers", "documents", "use_index", "infer", "check_cuts"], (_flag, "true or false")
    ),
    **dict.fromkeys(["split_size", "max_memory"], (_size, "a size such as 128m")),
    **dict.fromkeys(
        ["fields", "types", "variables", "namespaces", "environment", "storage_options"], (_mapping, "a JSON object")
    ),
    "max_depth": (int, "a number"),
    **dict.fromkeys(["paths", "module_folders"], (json.loads, "a JSON array")),
}


def parse(options: Mapping[str, str]) -> dict[str, Any]:
    """`splitSize` is `split_size`."""
    names = {name.replace("_", ""): name for name in _PARSERS}
    parsed = {}
    for key, text in options.items():
        name = names.get(key.lower().replace("_", ""))
        if name is None:
            raise ValueError(f"twigrep has no option {key!r}; it has {', '.join(sorted(_PARSERS))}")
        parser, wanted = _PARSERS[name]
        try:
            parsed[name] = parser(text)
        except (AttributeError, KeyError, SyntaxError, TypeError, ValueError):
            raise ValueError(f"the option {name} takes {wanted}") from None
    if "query" not in parsed or not parsed.keys() & {"path", "paths"}:
        raise ValueError('twigrep needs a query and a path, as in .option("query", "//item").load("feed.xml")')
    return parsed
