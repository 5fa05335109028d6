"""The options of ``rank``."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from ...common.checks import column_names, flag
from ...common.errors import InputError
from ...common.options import Checked, Option, Seed, integer, model

screen = partial(Option, "Knock-outs and screens")


def _text(_: str, value: object) -> str:
    return value if isinstance(value, str) else ",".join(column_names(value)) or str(value)


@dataclass(frozen=True)
class Options(Checked):
    evidence: Annotated[
        Literal["auto", "same-time", "lagged", "perturbation"],
        model("What counts: same-time, lagged, perturbation, or auto to weigh them.", "KIND"),
    ] = "auto"
    top: Annotated[int, model("Edges to keep; 0 for all.", "N", integer(0, 2**62), common=True)] = (
        1_000_000
    )
    seed: Seed = 0
    fold_by: Annotated[
        str | None, model("For replication, keep samples that share this together.", "COL", _text)
    ] = None
    perturbed: Annotated[
        str | None,
        screen("Annotation that names each sample's perturbed genes.", "COL", _text, common=True),
    ] = None
    control: Annotated[str | None, screen("A further label of controls.", "LABEL", _text)] = None
    within: Annotated[
        str | None,
        screen("Compare samples within these groups.", "COL,...", _text, default="the covariates"),
    ] = None
    direction: Annotated[
        Literal["down", "up"] | None,
        screen("How the genes were perturbed: down or up.", "WAY", default="as their transcripts"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        given = [flag(name) for name in ("control", "within", "direction") if getattr(self, name)]
        if self.evidence == "perturbation":
            given.append("--evidence perturbation")
        if given and self.perturbed is None:
            raise InputError(f"{given[0]} is for a screen. Name its labels with --perturbed.")

    @property
    def annotations(self) -> tuple[str, ...]:
        return column_names(self.fold_by, self.perturbed, self.within)
