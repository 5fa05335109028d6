"""``grnfit grace``."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...common.errors import InputError
from ...common.messages import count
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...grace.options import Options, testing
from ..options import CovariateColumns, Execution, FoldFile, Output, Reading, Response
from ..run import start_run
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    import pandas as pd

    from ...common.results.result import Result

SHOWN = 5
DISCOVERY_RATE = 0.05
SCORES = {"cv_r2": "R^2", "cv_auc": "AUC", "cv_concordance": "concordance"}


@dataclass(frozen=True)
class Files:
    network: Annotated[
        Path | None,
        model("Known gene network: an edge list, SIF file or STRING export.", "FILE", common=True),
    ] = None
    laplacian: Annotated[
        Path | None, model("The network's penalty matrix, in place of --network.", "FILE")
    ] = None
    fold_file: FoldFile = None
    groups: Annotated[Path | None, testing("Gene sets to test, as GMT.", "FILE")] = None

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


def command(
    data: Annotated[Path, typer.Argument(help="Expression data.", metavar="DATA")],
    response: Response,
    files: Files,
    options: Options,
    reading: Reading,
    output: Output,
    execution: Execution,
    event: Annotated[
        str | None, model("For cox, the status: 1 an event, 0 censored.", "COL", common=True)
    ] = None,
    covariates: CovariateColumns = None,
) -> None:
    """Which genes explain a response, given a known network that links them?

    A LIST is one number, or several with commas for cross-validation to choose among.

    Example: grnfit grace data.csv --response yield --network string.tsv -o out
    Example: grnfit grace data.csv --response relapse --family binomial --network string.tsv -o out
    """
    given = files.network, files.laplacian, files.groups, event
    options.check_inputs(*(each is not None for each in given))
    read_options = reading.options(covariates, options.fold_by, event)
    with start_run(output, execution) as run:
        from ...common.matrices.regression import read_regression
        from ...grace import fit

        inputs, genes = files.read(read_options)
        status = event or options.family == "cox"
        matched = read_regression(data, response, read_options, known_genes=genes, status=status)
        keywords = inputs | asdict(options) | run.keywords
        result = fit(
            matched.predictors, matched.responses, event=event, covariates=covariates, **keywords
        )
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
