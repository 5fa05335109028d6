"""Checks of option values, made before any work. Each names the option as the command line does."""

import difflib
import inspect
import math
from collections.abc import Callable, Iterable
from functools import wraps
from numbers import Integral, Real
from typing import Any, ParamSpec, TypeVar

from .errors import InputError

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

Penalty = float | str | Iterable[float]
"""One number, or several to choose among."""
Penalties = tuple[float, ...]


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def checks_keywords(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Make an unknown keyword an ``InputError`` that suggests the right one."""
    known = list(inspect.signature(function).parameters)

    @wraps(function)
    def checked(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        for finding in [name for name in keywords if name.startswith("cv_") or name == "events"]:
            del keywords[finding]  # so that fit(**result.selected) repeats the chosen fit
        for keyword in keywords.keys() - known:
            close = difflib.get_close_matches(keyword, known, n=1)
            hint = f"Did you mean '{close[0]}'?" if close else f"Choose from {', '.join(known)}."
            raise InputError(f"{function.__name__} has no option '{keyword}'. {hint}")
        return function(*arguments, **keywords)

    return checked


def check_number(
    flag: str, value: Any, low: float = 0.0, high: float = math.inf, *, strict: bool = False
) -> float:
    """A finite number from ``low`` to ``high``; ``strict`` excludes the two ends."""
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        number = float(value)
        if low < number < high or (not strict and low <= number <= high):
            return number
    wanted = f"above {low:g}" if strict else f"of at least {low:g}"
    if high < math.inf:
        wanted += f" and below {high:g}" if strict else f" and at most {high:g}"
    raise InputError(f"{flag} must be a finite number {wanted}, but got {value!r}.")


def check_integer(flag: str, value: Any, low: int = 0, high: int = 2**31 - 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < low:
        raise InputError(f"{flag} must be a whole number of at least {low}, but got {value!r}.")
    if int(value) > high:
        raise InputError(f"{flag} must be at most {high:,}, but got {value!r}.")
    return int(value)


def check_choice(flag: str, value: Any, choices: Iterable[str]) -> str:
    allowed = tuple(choices)
    if value not in allowed:
        raise InputError(f"{flag} must be one of {', '.join(allowed)}, but got {value!r}.")
    return str(value)


def check_penalties(flag: str, value: Any) -> Penalties:
    """One penalty, several, or text such as "0.01,0.1,1", as distinct numbers in the same order."""
    if isinstance(value, str):
        try:
            value = [float(part) for part in value.split(",")]
        except ValueError:
            raise InputError(
                f"{flag} must be a number or several with commas, such as 0.01,0.1,1, "
                f"but got {value!r}."
            ) from None
    values = list(value) if isinstance(value, Iterable) else [value]
    if not values:
        raise InputError(f"{flag} needs at least one value.")
    return tuple(dict.fromkeys(check_number(flag, each) for each in values))


def set_fields(options: object, **checked: Any) -> None:
    """Store checked values in a frozen dataclass, from its ``__post_init__``."""
    for name, value in checked.items():
        object.__setattr__(options, name, value)


def column_names(*given: object) -> tuple[str, ...]:
    """The names in text such as "age,batch" and in lists. None and frames name no columns."""
    names: list[object] = []
    for each in given:
        if isinstance(each, str):
            names += map(str.strip, each.split(","))
        elif isinstance(each, Iterable) and not hasattr(each, "iloc"):
            names += each
    return tuple(dict.fromkeys(map(str, names)))
