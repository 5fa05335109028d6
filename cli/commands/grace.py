"""``grnfit grace``."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import InputError
from ...common.messages import count
from ...common.reading.options import ReadOptions
from ...grace.options import Options
from ..options import Choose, CovariateColumns, Execution, FoldBy, Output, Reading, Response, option
from ..run import start_run
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    import pandas as pd

    from ...common.results.result import Result

SHOWN = 5
DISCOVERY_RATE = 0.05
SCORES = {"cv_r2": "R^2", "cv_auc": "AUC", "cv_concordance": "concordance"}

model = partial(option, "Model")
tuning = partial(option, "Tuning")
testing = partial(option, "Test")


@dataclass(frozen=True)
class Files:
    network: Annotated[
        Path | None,
        model("Known gene network: an edge list, SIF file or STRING export.", metavar="FILE"),
    ] = None
    laplacian: Annotated[
        Path | None, model("The network's penalty matrix, in place of --network.", metavar="FILE")
    ] = None
    fold_file: Annotated[
        Path | None, tuning("Table of sample,fold, in place of --folds.", metavar="FILE")
    ] = None
    groups: Annotated[Path | None, testing("Gene sets to test, as GMT.", metavar="FILE")] = None

    def read(self, options: ReadOptions) -> tuple[dict[str, Any], list[str]]:
        """The keywords for ``fit``, and the genes named, which show how the data are oriented."""
        from ...common.reading.side_files.lists import read_gene_sets
        from ...common.reading.side_files.networks import read_matrix, read_network
        from ...common.reading.side_files.sheets import read_folds

        inputs: dict[str, Any] = {}
        genes = []
        if self.network is not None:
            inputs["network"] = read_network(self.network, options, directed=False)
            genes = inputs["network"].genes
        if self.laplacian is not None:
            try:
                inputs["laplacian"] = read_matrix(self.laplacian, options)
            except InputError as error:
                error.add_note("--laplacian takes a square matrix; for edges, use --network.")
                raise
            genes = inputs["laplacian"].index.tolist()
        if self.fold_file is not None:
            inputs["fold_labels"] = read_folds(self.fold_file)
        if self.groups is not None:
            inputs["groups"] = read_gene_sets(self.groups, options)
        return inputs, genes


def _penalty(text: str, flag: str, alias: str, default: str) -> Any:
    return tuning(text, flag, alias, metavar="LIST", show_default=default)


@dataclass(frozen=True)
class Columns:
    event: Annotated[
        str | None, model("For cox, the status: 1 an event, 0 censored.", metavar="COL")
    ] = None
    covariates: CovariateColumns = None


@dataclass(frozen=True)
class Settings:
    family: Annotated[
        str,
        model("gaussian (a number), binomial (two classes) or cox (survival).", metavar="KIND"),
    ] = Options.family
    positive: Annotated[
        str | None, model("The class that counts as 1.", metavar="LABEL", show_default="the last")
    ] = None
    normalize: Annotated[
        bool,
        model("Scale the network by its degrees, so hubs may have larger effects.", "--normalize"),
    ] = False
    lambda_l: Annotated[
        str | None,
        _penalty("Pull between linked genes.", "--lambda-l", "--graph-penalty", "searched"),
    ] = None
    lambda1: Annotated[
        str | None,
        _penalty("Lasso penalty.", "--lambda1", "--lasso", "searched; 0 once a penalty is given"),
    ] = None
    lambda2: Annotated[
        str | None,
        _penalty("Ridge penalty.", "--lambda2", "--ridge", "small; 0 once a penalty is given"),
    ] = None
    folds: Annotated[int, tuning("Folds for choosing among penalties.", metavar="K")] = (
        Options.folds
    )
    fold_by: FoldBy = None
    choose: Choose = Options.choose
    test: Annotated[bool, testing("Give each gene a p-value; lambda1 is 0.", "--test")] = False
    test_bound: Annotated[
        str, testing("Bias bound: scaled (free of units) or published (as in R).", metavar="KIND")
    ] = Options.test_bound
    test_c: Annotated[
        float, testing("Penalty factor of the initial lasso.", metavar="C", show_default="4 sqrt 3")
    ] = Options.test_c
    test_eta: Annotated[
        float, testing("Sparsity assumed, 0 to 0.5; higher is more cautious.", metavar="E")
    ] = Options.test_eta
    sigma: Annotated[
        float | None,
        testing("Standard deviation of the noise.", metavar="S", show_default="estimated"),
    ] = None


def command(
    data: Annotated[Path, typer.Argument(help="Expression data.", metavar="DATA")],
    response: Response,
    files: Files,
    settings: Settings,
    columns: Columns,
    reading: Reading,
    output: Output,
    execution: Execution,
) -> None:
    """Which genes explain a response, given a known network that links them?

    A LIST is one number, or several with commas for cross-validation to choose among.

    Example: grnfit grace data.csv --response yield --network string.tsv -o out
    """
    given = files.network, files.laplacian, files.groups, columns.event
    Options(**asdict(settings)).check_inputs(*(each is not None for each in given))
    read_options = reading.options(columns.covariates, settings.fold_by, columns.event)
    with start_run(output, execution) as run:
        from ...common.matrices.regression import read_regression
        from ...grace import fit

        inputs, genes = files.read(read_options)
        status = columns.event or settings.family == "cox"
        matched = read_regression(data, response, read_options, known_genes=genes, status=status)
        keywords = inputs | asdict(settings) | asdict(columns) | run.keywords
        result = fit(matched.predictors, matched.responses, **keywords)
        run.finish(result, _summary(result, matched.response))


def _summary(result: "Result", response: "pd.Series") -> Summary:
    genes, selected = len(result.predictors), result.selected
    names = ("lambda_l", "lambda1", "lambda2")
    penalties = ", ".join(f"{name} {selected[name]:.6g}" for name in names)
    lines: dict[str, str | list[str]] = {
        "Read": f"{count(len(response), 'sample')} of {count(genes, 'gene')}, "
        f"and the response '{response.name}'"
    }
    if "positive" in selected:
        lines["Classes"] = f"'{selected['positive']}' counts as 1, and the other as 0"
    if "events" in selected:
        lines["Events"] = f"{selected['events']:,} by '{selected['event']}'; the rest are censored"
    if len(result.trace) > 1:
        best = result.trace[result.trace["selected"]].iloc[0]
        loss = "squared error" if result.options["family"] == "gaussian" else "deviance"
        scores = (
            f"{label} {selected[name]:.2f}"
            for name, label in SCORES.items()
            if selected.get(name) is not None
        )
        lines["Chosen"] = [
            f"{penalties}, of {len(result.trace):,} grid points",
            f"cross-validated {loss} {best['criterion']:.3g} (standard error "
            f"{best['standard_error']:.2g}), {', '.join(scores)}",
        ]
    else:
        lines["Penalties"] = penalties
    lines["Selected"] = (
        f"{count(len(result.edges), 'gene')}, with {count(len(result.graph), 'edge')} "
        "of the network among them"
    )
    if "inference" in result.tables:
        lines["Test"] = _discoveries(result.inference, "predictor", "gene")
    if "groups" in result.tables:
        lines["Gene sets"] = _discoveries(result.groups, "group", "set")
    return lines


def _discoveries(table: "pd.DataFrame", column: str, noun: str) -> list[str]:
    found = table[table["q_value"] <= DISCOVERY_RATE]
    top = found.nsmallest(SHOWN, "p_value")[[column, "p_value", "q_value"]]
    return [
        f"{count(len(found), noun)} of {len(table):,} at q <= {DISCOVERY_RATE}",
        *aligned((name, f"p {p:.2g}", f"q {q:.2g}") for name, p, q in top.itertuples(index=False)),
    ]
