"""``grnfit simulate glse``."""

import shlex
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated

from ....common.messages import count
from ...options import option
from .output import Simulation

model = partial(option, "Model")


@dataclass(frozen=True)
class Settings:
    samples: Annotated[int, model("Number of samples.", metavar="N")] = 15
    predictors: Annotated[
        int, model("Number of predictors.", "--predictors", "--genes", metavar="N")
    ] = 20
    edges: Annotated[
        int | None,
        model("Edges of the predictors' graph.", metavar="N", show_default="1.25 per predictor"),
    ] = None
    noise: Annotated[float, model("Standard deviation of the error.", metavar="S")] = 0.5


def command(settings: Settings, simulation: Simulation) -> None:
    """Gaussian predictors on a chordal graph, all of which affect a response.

    Example: grnfit simulate glse -o sim
    """
    from ....data.glse import RESPONSE, simulate

    tables = simulate(**asdict(settings), seed=simulation.seed)
    inputs = [simulation.path("expression"), "--response", RESPONSE]
    simulation.write(
        tables,
        f"{count(settings.samples, 'sample')} of {count(settings.predictors, 'predictor')} and the "
        f"response {RESPONSE}; a graph of {count(len(tables['network']), 'edge')}",
        shlex.join(["grnfit", "glse", *inputs, "-o", "out"]),
    )
