from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal

from ..common.checks import check_integer, check_number, set_fields
from ..common.errors import InputError
from ..common.options import Checked, Option, integer, model, number
from ..common.running.machine import require_memory

MOST_EDGES_PER_GENE = 50
MOST_CELLS, MOST_COUNTS = 200_000_000, 10**8

sizing = partial(Option, "Data")
signed_share = number(-1.0, 1.0, strict=True)
Samples = Annotated[int, model("Number of samples.", "N", integer(3))]
Noise = Annotated[float, model("Standard deviation of the error.", "S", number(high=1e100))]


@dataclass(frozen=True)
class Size(Checked):
    genes: Annotated[int, sizing("Genes.", "N", integer(2, 1_000_000))] = 100
    edges: Annotated[int | None, sizing("True edges.", "N", default="1.5 a gene")] = None
    time_points: Annotated[int, sizing("Time points in each series.", "N", integer(2))] = 50
    series: Annotated[int, sizing("Independent series.", "N", integer(1))] = 1
    noise: Annotated[
        float,
        sizing(
            "Standard deviation of the noise; if kinetic, in units of 5%.", "SD", number(1e-3, 1e3)
        ),
    ] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        most = min(self.genes * (self.genes - 1) // 2, MOST_EDGES_PER_GENE * self.genes)
        edges = min(3 * self.genes // 2, most) if self.edges is None else self.edges
        set_fields(self, edges=check_integer("--edges", edges, 0, most))
        cells = self.genes * self.time_points * self.series
        require_memory(32 * cells, "This simulation", "Ask for fewer genes or samples.")


@dataclass(frozen=True)
class Chordal(Checked):
    samples: Samples = 15
    predictors: Annotated[
        int, model("Number of predictors.", "N", integer(1, 20_000), alias="--genes")
    ] = 20
    edges: Annotated[
        int | None,
        model("Edges of the predictors' graph.", "N", integer(), default="1.25 per predictor"),
    ] = None
    noise: Noise = 0.5


@dataclass(frozen=True)
class Chains(Checked):
    samples: Samples = 50
    predictors: Annotated[int, model("Number of predictors.", "N", integer(1))] = 10
    responses: Annotated[int, model("Number of responses.", "N", integer(1))] = 5
    density: Annotated[float, model("Share of non-zero coefficients.", "SHARE", number(0, 1))] = 0.3
    predictor_correlation: Annotated[
        float, model("Correlation of neighbouring predictors.", "R", signed_share)
    ] = 0.7
    error_correlation: Annotated[
        float, model("Correlation of neighbouring responses' errors.", "R", signed_share)
    ] = 0.7
    noise: Annotated[
        float, model("Standard deviation of the errors.", "S", number(1e-50, 1e50))
    ] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.samples + self.responses) * (self.predictors + self.responses) > MOST_CELLS:
            raise InputError(
                f"The tables would hold over {MOST_CELLS:,} cells. "
                "Lower --samples, --predictors or --responses."
            )


@dataclass(frozen=True)
class Hubs(Checked):
    samples: Samples = 100
    genes: Annotated[int, model("Number of genes, hubs included.", "N", integer(2))] = 200
    targets: Annotated[int, model("Targets of each hub.", "N", integer(1))] = 9
    drivers: Annotated[int, model("Modules that affect the response.", "N", integer())] = 4
    correlation: Annotated[float, model("Correlation of hub and target.", "R", number(0, 1))] = 0.7
    noise: Noise = 6.0
    family: Annotated[
        Literal["gaussian", "binomial", "cox"], model("gaussian, binomial or cox.", "KIND")
    ] = "gaussian"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_number("--noise", self.noise, strict=self.family != "gaussian")
        modules = -(-self.genes // (self.targets + 1))  # the last may be smaller
        if self.drivers > modules:
            raise InputError(
                f"--drivers is {self.drivers}, but {self.genes:,} genes make only {modules:,} "
                "modules. Lower --drivers or --targets, or raise --genes."
            )
        if self.samples * self.genes > MOST_CELLS:
            raise InputError(
                f"--samples times --genes must be at most {MOST_CELLS:,}. Lower one of them."
            )


@dataclass(frozen=True)
class Study(Checked):
    genes: Annotated[int, sizing("Genes.", "N", integer(100))] = 2000
    regulators: Annotated[int, sizing("Regulators in the prior.", "N")] = 50
    changed: Annotated[int, sizing("Regulators that the treatment changes.", "N")] = 3
    replicates: Annotated[
        int, sizing("Donors, each with and without treatment.", "N", integer(1))
    ] = 4
    effect: Annotated[float, sizing("Their targets' change, in log2.", "X", number(0, 5))] = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_integer("--regulators", self.regulators, 1, self.genes)
        check_integer("--changed", self.changed, 0, self.regulators)
        if max(self.regulators, 2 * self.replicates) * self.genes > MOST_COUNTS:
            raise InputError(f"That would pass {MOST_COUNTS:,} values. Ask for fewer --genes.")
