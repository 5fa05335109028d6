"""An option is declared once, as a field: ``name: Annotated[type, Option(...)] = default``.

The command line is made from such fields, and ``Checked`` tests their values before any work.
"""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, fields
from functools import partial
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from .checks import check_choice, check_integer, check_number, check_penalties, flag, set_fields
from .errors import InputError

Check = Callable[[str, Any], Any]
"""Takes the flag and a value. Returns the value in its usual form, or raises ``InputError``."""


@dataclass(frozen=True)
class Option:
    group: str  # its heading in `--help`
    help: str
    metavar: str = ""
    check: Check | None = None  # a bool or a Literal needs none
    _: KW_ONLY
    alias: str = ""  # a second flag
    default: str = ""  # the default in words, where its value says little
    common: bool = False  # most people need it, so `-h` shows it


model = partial(Option, "Model")
tuning = partial(Option, "Tuning")
running = partial(Option, "Running")
penalty = partial(tuning, metavar="LIST", check=check_penalties)


def integer(low: int = 0, high: int = 2**31 - 1) -> Check:
    return partial(check_integer, low=low, high=high)


def number(low: float = 0.0, high: float = math.inf, *, strict: bool = False) -> Check:
    return partial(check_number, low=low, high=high, strict=strict)


def declaration(annotation: Any) -> tuple[Option | None, tuple[Any, ...]]:
    """The ``Option`` in an annotation, and the types that it allows."""
    if get_origin(annotation) is not Annotated:
        return None, ()
    kind, option = get_args(annotation)
    kinds = get_args(kind) if get_origin(kind) in (Union, UnionType) else (kind,)
    return option if isinstance(option, Option) else None, kinds


@dataclass(frozen=True)
class Checked:
    """Checks each declared field. A subclass adds the rules that concern several."""

    def __post_init__(self) -> None:
        for field in fields(self):
            (option, kinds), value = declaration(field.type), getattr(self, field.name)
            if option is None or (value is None and NoneType in kinds):
                continue
            name = flag(field.name)
            if option.check is not None:
                value = option.check(name, value)
            elif get_origin(kinds[0]) is Literal:
                value = check_choice(name, value, get_args(kinds[0]))
            elif kinds[0] is bool:
                if value not in (True, False):
                    raise InputError(f"{name} must be True or False, but got {value!r}.")
                value = bool(value)
            set_fields(self, **{field.name: value})


Seed = Annotated[int, running("Seed of all random choices.", "N", integer(0, 2**63 - 1))]
Folds = Annotated[int, tuning("Folds for choosing among penalties.", "K", integer(2))]
FoldBy = Annotated[
    str | None, tuning("Keep the samples that share this annotation in one fold.", "COL")
]
Choose = Annotated[
    Literal["min", "1se"],
    tuning(
        "min: the least cross-validated error. 1se: the simplest model within its standard error.",
        "RULE",
    ),
]
