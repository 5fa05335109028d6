"""``grnfit simulate mrce``."""

import shlex
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated

from ....common.messages import count
from ...options import option
from .output import Simulation

model = partial(option, "Model")


@dataclass(frozen=True)
class Chains:
    samples: Annotated[int, model("Number of samples.", metavar="N")] = 50
    predictors: Annotated[int, model("Number of predictors.", metavar="N")] = 10
    responses: Annotated[int, model("Number of responses.", metavar="N")] = 5
    density: Annotated[float, model("Share of non-zero coefficients.", metavar="SHARE")] = 0.3
    predictor_correlation: Annotated[
        float, model("Correlation of neighbouring predictors.", metavar="R")
    ] = 0.7
    error_correlation: Annotated[
        float, model("Correlation of neighbouring responses' errors.", metavar="R")
    ] = 0.7
    noise: Annotated[float, model("Standard deviation of the errors.", metavar="S")] = 1.0


def command(chains: Chains, simulation: Simulation) -> None:
    """Responses with sparse coefficients, whose errors are correlated along a chain.

    Example: grnfit simulate mrce -o sim
    """
    from ....data.mrce import Settings, simulate

    made = simulate(Settings(**asdict(chains)), simulation.seed)
    truth = made.edges()
    tables = {
        "X": made.predictors,
        "Y": made.responses,
        "truth": truth,
        "true_precision": made.precision,
    }
    simulation.write(
        tables,
        f"{count(chains.samples, 'sample')} of {count(chains.predictors, 'predictor')} and "
        f"{count(chains.responses, 'response')}, with {count(len(truth), 'true edge')}",
        shlex.join(["grnfit", "mrce", simulation.path("X"), simulation.path("Y"), "-o", "out"]),
    )
