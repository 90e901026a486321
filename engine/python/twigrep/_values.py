"""Between Python's values and the query's."""

import datetime
import math
import numbers
from collections.abc import Iterable
from decimal import Decimal
from json import loads

__all__ = ["Decimal", "Value", "Variable", "loads", "parse_date", "parse_datetime", "sequence_of"]

Value = str | bool | int | float | Decimal | datetime.date
Variable = Value | Iterable[Value] | None


def parse_date(text: str) -> datetime.date | str:
    """It stays text if it has a time zone, or a year that Python lacks."""
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        return text


def parse_datetime(text: str) -> datetime.datetime | str:
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return text


def sequence_of(variable: object) -> list[tuple[str, str]]:
    """Each item as the name of its type and its text."""
    match variable:
        case None:
            return []
        case str():
            return [("xs:string", variable)]
        case bool():
            return [("xs:boolean", str(variable).lower())]
        case numbers.Integral():
            return [("xs:integer", str(int(variable)))]
        case Decimal():
            return [("xs:decimal", f"{variable:f}")]
        case numbers.Real():
            number = float(variable)
            return [("xs:double", "NaN" if math.isnan(number) else repr(number).replace("inf", "INF"))]
        case datetime.datetime():
            return [("xs:dateTime", variable.isoformat())]
        case datetime.date():
            return [("xs:date", variable.isoformat())]
        case Iterable() if not isinstance(variable, bytes | bytearray | dict):
            return [item for each in variable for item in sequence_of(each)]
    kind = type(variable).__name__
    raise TypeError(f"a variable is a string, a number, a boolean, a date or a list of them, not {kind}")
