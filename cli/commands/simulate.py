"""``grnfit simulate``, with one function for each method."""

import shlex
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict, dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

from ...common.checks import check_choice
from ...common.errors import InputError
from ...common.messages import count
from ...common.options import Checked, Seed
from ...common.storage.folder import Style, claim_folder, replacing
from ...data.options import Chains, Chordal, Hubs, Size, Study, sizing
from ..options import Folder, Format, Quiet
from ..terminal import show_summary

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Simulation(Checked):
    output: Folder
    format: Format = "csv"
    quiet: Quiet = False
    seed: Seed = 0

    def __post_init__(self) -> None:
        Style(self.format)
        super().__post_init__()

    def path(self, table: str) -> str:
        return str(Style(self.format).path(self.output, table))

    def write(self, tables: Mapping[str, "pd.DataFrame"], made: str, *fit: str) -> None:
        """Write each table under its name, say what was ``made``, and suggest how to ``fit`` it.

        There is no run.json: a fit aimed at the same folder would then clear its own input away.
        """
        from ...common.storage.tables import write_table

        paths = [Style(self.format).path(self.output, name) for name in tables]
        with claim_folder(self.output), ExitStack() as drafts:
            for path, table in zip(paths, tables.values(), strict=True):
                write_table(table, drafts.enter_context(replacing(path)))
        if not self.quiet:
            files = ", ".join(path.name for path in paths)
            next_command = shlex.join(["grnfit", *fit, "-o", "out"])
            show_summary({"Made": made, "Wrote": f"{self.output}: {files}", "Next": next_command})


def renet(
    course: Size,
    simulation: Simulation,
    model: Annotated[
        str, sizing("linear, or kinetic: saturation, decay, perturbations, error.", "NAME")
    ] = "linear",
    lags: Annotated[int, sizing("Each edge acts at a lag from 1 to K; with 0, at once.", "K")] = 1,
) -> None:
    """A time course on a scale-free network, and that network.

    Example: grnfit simulate renet --genes 200 --time-points 30 -o sim
    """
    check_choice("--model", model, ("linear", "kinetic"))
    if model == "kinetic" and lags != 1:
        raise InputError("--model kinetic runs in continuous time. Leave out --lags.")
    from ...data import kinetic
    from ...data import renet as linear

    simulate = kinetic.simulate if model == "kinetic" else partial(linear.simulate, lags=lags)
    tables = simulate(course, simulation.seed)
    series = count(course.series, "series", "series")
    samples = f"{series} of {count(course.time_points, 'time point')}"
    made = f"{count(course.genes, 'gene')} with {count(len(tables['truth']), 'edge')}, in "
    made += samples if lags else count(len(tables["expression"]), "sample")
    flags = [] if lags == 1 else ["--lags", str(lags)]
    simulation.write(tables, made, "renet", simulation.path("expression"), *flags)


def glse(chordal: Chordal, simulation: Simulation) -> None:
    """Gaussian predictors on a chordal graph, all of which affect a response.

    Example: grnfit simulate glse -o sim
    """
    from ...data.glse import RESPONSE, simulate

    tables = simulate(**asdict(chordal), seed=simulation.seed)
    made = f"{count(chordal.samples, 'sample')} of {count(chordal.predictors, 'predictor')}"
    made += f" and the response {RESPONSE}; a graph of {count(len(tables['network']), 'edge')}"
    simulation.write(tables, made, "glse", simulation.path("expression"), "--response", RESPONSE)


def mrce(chains: Chains, simulation: Simulation) -> None:
    """Responses with sparse coefficients, whose errors are correlated along a chain.

    Example: grnfit simulate mrce -o sim
    """
    from ...data.mrce import simulate

    drawn = simulate(chains, simulation.seed)
    tables = {"X": drawn.predictors, "Y": drawn.responses}
    tables |= {"truth": (truth := drawn.edges()), "true_precision": drawn.precision}
    made = f"{count(chains.samples, 'sample')} of {count(chains.predictors, 'predictor')} and "
    made += f"{count(chains.responses, 'response')}, with {count(len(truth), 'true edge')}"
    simulation.write(tables, made, "mrce", simulation.path("X"), simulation.path("Y"))


def grace(hubs: Hubs, simulation: Simulation) -> None:
    """Hubs with their targets, of which a few modules drive a response.

    Example: grnfit simulate grace -o sim
    """
    from ...data.grace import simulate

    expression, response, network, effects, event = simulate(hubs, simulation.seed)
    truth = effects[effects != 0].rename_axis("source").reset_index(name="weight")
    truth.insert(1, "target", str(response.name))
    outcome = response.to_frame() if event is None else response.to_frame().join(event)
    tables = {"expression": expression, "response": outcome, "network": network, "truth": truth}
    path = simulation.path
    inputs = [path("expression"), "--response", path("response"), "--network", path("network")]
    if hubs.family != "gaussian":
        inputs += ["--family", hubs.family]
    made = f"{count(hubs.samples, 'sample')} of {count(hubs.genes, 'gene')}, of which "
    made += f"{len(truth):,} affect the response; a network of {count(len(network), 'edge')}"
    simulation.write(tables, made, "grace", *inputs, "--normalize")


def activity(study: Study, simulation: Simulation) -> None:
    """Counts in two conditions, a prior, and the regulators that changed.

    Example: grnfit simulate activity -o sim
    """
    from ...data.activity import simulate

    path = simulation.path
    inputs = [path("counts"), "--samples", path("samples"), "--prior", path("prior")]
    flags = ["--norm", "median-ratio", "--log2", "--contrast", "condition", "--covariates", "donor"]
    tables = simulate(**asdict(study), seed=simulation.seed)
    made = f"{count(study.genes, 'gene')} in {count(study.replicates, 'pair')} of samples; "
    made += f"{study.changed:,} of {count(study.regulators, 'regulator')} changed"
    simulation.write(tables, made, "activity", *inputs, *flags)
