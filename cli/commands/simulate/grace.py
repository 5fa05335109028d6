"""``grnfit simulate grace``."""

import shlex
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated

from ....common.messages import count
from ...options import option
from .output import Simulation

model = partial(option, "Model")


@dataclass(frozen=True)
class Hubs:
    samples: Annotated[int, model("Number of samples.", metavar="N")] = 100
    genes: Annotated[int, model("Number of genes, hubs included.", metavar="N")] = 200
    targets: Annotated[int, model("Targets of each hub.", metavar="N")] = 9
    drivers: Annotated[int, model("Modules that affect the response.", metavar="N")] = 4
    correlation: Annotated[float, model("Correlation of hub and target.", metavar="R")] = 0.7
    noise: Annotated[float, model("Standard deviation of the error.", metavar="S")] = 6.0
    family: Annotated[str, model("gaussian, binomial or cox.", metavar="KIND")] = "gaussian"


def command(hubs: Hubs, simulation: Simulation) -> None:
    """Hubs with their targets, of which a few modules drive a response.

    Example: grnfit simulate grace -o sim
    """
    from ....data.grace import Settings, simulate

    made = simulate(Settings(**asdict(hubs)), simulation.seed)
    effects = made.coefficients[made.coefficients != 0]
    truth = effects.rename_axis("source").reset_index(name="weight")
    truth.insert(1, "target", str(made.response.name))
    outcome = made.response.to_frame()
    if made.event is not None:
        outcome = outcome.join(made.event)
    tables = {
        "expression": made.expression.reset_index(),
        "response": outcome.reset_index(),
        "network": made.network,
        "truth": truth,
    }
    path = simulation.path
    inputs = [path("expression"), "--response", path("response"), "--network", path("network")]
    inputs += ["--family", hubs.family] * (hubs.family != "gaussian")
    simulation.write(
        tables,
        f"{count(hubs.samples, 'sample')} of {count(hubs.genes, 'gene')}, of which "
        f"{len(truth):,} affect the response; a network of {count(len(made.network), 'edge')}",
        shlex.join(["grnfit", "grace", *inputs, "--normalize", "-o", "out"]),
    )
