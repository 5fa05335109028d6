"""``grnfit simulate renet``."""

import shlex
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated

from ....common.checks import check_choice
from ....common.errors import InputError
from ....common.messages import count
from ...options import option
from .output import Simulation

sizing = partial(option, "Data")


@dataclass(frozen=True)
class Course:
    genes: Annotated[int, sizing("Genes.", metavar="N")] = 100
    edges: Annotated[int | None, sizing("True edges.", metavar="N", show_default="1.5 a gene")] = (
        None
    )
    time_points: Annotated[int, sizing("Time points in each series.", metavar="N")] = 50
    series: Annotated[int, sizing("Independent series.", metavar="N")] = 1
    noise: Annotated[
        float,
        sizing("Standard deviation of the noise; if kinetic, in units of 5%.", metavar="SD"),
    ] = 1.0


def command(
    course: Course,
    simulation: Simulation,
    model: Annotated[
        str,
        sizing("linear, or kinetic: saturation, decay, perturbations, error.", metavar="NAME"),
    ] = "linear",
    lags: Annotated[
        int, sizing("Each edge acts at a lag from 1 to K; with 0, at once.", metavar="K")
    ] = 1,
) -> None:
    """A time course on a scale-free network, and that network.

    Example: grnfit simulate renet --genes 200 --time-points 30 -o sim
    """
    check_choice("--model", model, ("linear", "kinetic"))
    if model == "kinetic" and lags != 1:
        raise InputError("--model kinetic runs in continuous time. Leave out --lags.")
    from ....data import kinetic, renet

    simulate = kinetic.simulate if model == "kinetic" else partial(renet.simulate, lags=lags)
    tables = simulate(renet.Size(**asdict(course)), simulation.seed)
    samples = (
        f"{count(course.series, 'series', 'series')} of {count(course.time_points, 'time point')}"
    )
    made = f"{count(course.genes, 'gene')} with {count(len(tables['truth']), 'edge')}, in "
    made += samples if lags else count(len(tables["expression"]), "sample")
    flags = [] if lags == 1 else ["--lags", str(lags)]
    fit = ["grnfit", "renet", simulation.path("expression"), *flags, "-o", "out"]
    simulation.write(tables, made, shlex.join(fit))
