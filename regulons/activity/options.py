from dataclasses import dataclass
from typing import Annotated, Any

from ...common.errors import InputError
from ...common.options import Checked, Seed, integer, model

LEVEL = 0.05  # a regulator is called below this q-value


def _text(flag: str, value: Any) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise InputError(f"{flag} must name a column, but got {value!r}.")
    return value.strip()


def _contrast(flag: str, value: Any) -> str:
    if isinstance(value, list | tuple) and value:
        value = f"{value[0]}={','.join(map(str, value[1:]))}".removesuffix("=")
    return _text(flag, value)


@dataclass(frozen=True)
class Options(Checked):
    contrast: Annotated[
        str | None,
        model("Two levels to compare, or a column.", "COL[=LEVEL,REF]", _contrast, common=True),
    ] = None
    by: Annotated[
        str | None, model("Analyse each group by itself: cell_type.", "COL", _text, common=True)
    ] = None
    signature: Annotated[
        str | None, model("DATA is a table of genes; score this column of it.", "COL", _text)
    ] = None
    min_targets: Annotated[
        int, model("Leave out regulators with fewer targets in the data.", "N", integer(1))
    ] = 5
    seed: Seed = 0
