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
from ...common.options import Checked, Option, Seed, model
from ...common.storage.folder import claim_folder, replacing
from ...common.storage.style import Style
from ..options import Folder, Format, Quiet
from ..terminal import show_summary

if TYPE_CHECKING:
    import pandas as pd

sizing = partial(Option, "Data")
Samples = Annotated[int, model("Number of samples.", "N")]
Noise = Annotated[float, model("Standard deviation of the error.", "S")]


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

    def write(self, tables: Mapping[str, "pd.DataFrame"], made: str, next_command: str) -> None:
        """Write each table under its name, say what was ``made``, and suggest a command.

        There is no run.json: a fit aimed at the same folder would then clear its own input away.
        """
        from ...common.storage.tables import write_table

        paths = [Style(self.format).path(self.output, name) for name in tables]
        with claim_folder(self.output), ExitStack() as drafts:
            for path, table in zip(paths, tables.values(), strict=True):
                write_table(table, drafts.enter_context(replacing(path)))
        if not self.quiet:
            files = ", ".join(path.name for path in paths)
            show_summary({"Made": made, "Wrote": f"{self.output}: {files}", "Next": next_command})


@dataclass(frozen=True)
class Course:
    genes: Annotated[int, sizing("Genes.", "N")] = 100
    edges: Annotated[int | None, sizing("True edges.", "N", default="1.5 a gene")] = None
    time_points: Annotated[int, sizing("Time points in each series.", "N")] = 50
    series: Annotated[int, sizing("Independent series.", "N")] = 1
    noise: Annotated[
        float, sizing("Standard deviation of the noise; if kinetic, in units of 5%.", "SD")
    ] = 1.0


def renet(
    course: Course,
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
    tables = simulate(linear.Size(**asdict(course)), simulation.seed)
    samples = (
        f"{count(course.series, 'series', 'series')} of {count(course.time_points, 'time point')}"
    )
    made = f"{count(course.genes, 'gene')} with {count(len(tables['truth']), 'edge')}, in "
    made += samples if lags else count(len(tables["expression"]), "sample")
    flags = [] if lags == 1 else ["--lags", str(lags)]
    fit = ["grnfit", "renet", simulation.path("expression"), *flags, "-o", "out"]
    simulation.write(tables, made, shlex.join(fit))


@dataclass(frozen=True)
class Chordal:
    samples: Samples = 15
    predictors: Annotated[int, model("Number of predictors.", "N", alias="--genes")] = 20
    edges: Annotated[
        int | None, model("Edges of the predictors' graph.", "N", default="1.25 per predictor")
    ] = None
    noise: Noise = 0.5


def glse(chordal: Chordal, simulation: Simulation) -> None:
    """Gaussian predictors on a chordal graph, all of which affect a response.

    Example: grnfit simulate glse -o sim
    """
    from ...data.glse import RESPONSE, simulate

    tables = simulate(**asdict(chordal), seed=simulation.seed)
    inputs = [simulation.path("expression"), "--response", RESPONSE]
    simulation.write(
        tables,
        f"{count(chordal.samples, 'sample')} of {count(chordal.predictors, 'predictor')} and the "
        f"response {RESPONSE}; a graph of {count(len(tables['network']), 'edge')}",
        shlex.join(["grnfit", "glse", *inputs, "-o", "out"]),
    )


@dataclass(frozen=True)
class Chains:
    samples: Samples = 50
    predictors: Annotated[int, model("Number of predictors.", "N")] = 10
    responses: Annotated[int, model("Number of responses.", "N")] = 5
    density: Annotated[float, model("Share of non-zero coefficients.", "SHARE")] = 0.3
    predictor_correlation: Annotated[
        float, model("Correlation of neighbouring predictors.", "R")
    ] = 0.7
    error_correlation: Annotated[
        float, model("Correlation of neighbouring responses' errors.", "R")
    ] = 0.7
    noise: Annotated[float, model("Standard deviation of the errors.", "S")] = 1.0


def mrce(chains: Chains, simulation: Simulation) -> None:
    """Responses with sparse coefficients, whose errors are correlated along a chain.

    Example: grnfit simulate mrce -o sim
    """
    from ...data.mrce import Settings, simulate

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


@dataclass(frozen=True)
class Hubs:
    samples: Samples = 100
    genes: Annotated[int, model("Number of genes, hubs included.", "N")] = 200
    targets: Annotated[int, model("Targets of each hub.", "N")] = 9
    drivers: Annotated[int, model("Modules that affect the response.", "N")] = 4
    correlation: Annotated[float, model("Correlation of hub and target.", "R")] = 0.7
    noise: Noise = 6.0
    family: Annotated[str, model("gaussian, binomial or cox.", "KIND")] = "gaussian"


def grace(hubs: Hubs, simulation: Simulation) -> None:
    """Hubs with their targets, of which a few modules drive a response.

    Example: grnfit simulate grace -o sim
    """
    from ...data.grace import Settings, simulate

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
    if hubs.family != "gaussian":
        inputs += ["--family", hubs.family]
    simulation.write(
        tables,
        f"{count(hubs.samples, 'sample')} of {count(hubs.genes, 'gene')}, of which "
        f"{len(truth):,} affect the response; a network of {count(len(made.network), 'edge')}",
        shlex.join(["grnfit", "grace", *inputs, "--normalize", "-o", "out"]),
    )


@dataclass(frozen=True)
class Study:
    genes: Annotated[int, sizing("Genes.", "N")] = 2000
    regulators: Annotated[int, sizing("Regulators in the prior.", "N")] = 50
    changed: Annotated[int, sizing("Regulators that the treatment changes.", "N")] = 3
    replicates: Annotated[int, sizing("Donors, each with and without treatment.", "N")] = 4
    effect: Annotated[float, sizing("Their targets' change, in log2.", "X")] = 1.0


def activity(study: Study, simulation: Simulation) -> None:
    """Counts in two conditions, a prior, and the regulators that changed.

    Example: grnfit simulate activity -o sim
    """
    from ...data.activity import simulate

    path = simulation.path
    inputs = [path("counts"), "--samples", path("samples"), "--prior", path("prior")]
    flags = "--norm median-ratio --log2 --contrast condition --covariates donor -o out"
    simulation.write(
        simulate(**asdict(study), seed=simulation.seed),
        f"{count(study.genes, 'gene')} in {count(study.replicates, 'pair')} of samples; "
        f"{study.changed:,} of {count(study.regulators, 'regulator')} changed",
        f"{shlex.join(['grnfit', 'activity', *inputs])} {flags}",
    )
