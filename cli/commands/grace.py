from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...grace.options import Options, testing
from ..options import CovariateColumns, Data, Execution, FoldFile, Output, Response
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


def command(
    data: Data,
    response: Response,
    files: Files,
    options: Options,
    reading: ReadOptions,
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
    reading = reading.with_annotations(covariates, options.fold_by, event)
    with start_run(output, execution) as run:
        from ...grace import fit
        from ...grace.inputs import load_inputs

        status = event or options.family == "cox"
        matched, side = load_inputs(data, response, reading, status, *astuple(files))
        keywords = side | asdict(options) | run.keywords
        result = fit(*matched, event=event, covariates=covariates, **keywords)
        run.finish(result, _summary(result, matched.response))


def _summary(result: "Result", response: "pd.Series") -> Summary:
    genes, selected = len(result.predictors), result.selected
    names = ("lambda_l", "lambda1", "lambda2")
    penalties = ", ".join(f"{name} {selected[name]:.6g}" for name in names)
    read = f"{count(len(response), 'sample')} of {count(genes, 'gene')}"
    lines: dict[str, str | list[str]] = {"Read": f"{read}, and the response '{response.name}'"}
    if "positive" in selected:
        lines["Classes"] = f"'{selected['positive']}' counts as 1, and the other as 0"
    if "events" in selected:
        lines["Events"] = f"{selected['events']:,} by '{selected['event']}'; the rest are censored"
    if len(result.trace) > 1:
        best = result.trace[result.trace["selected"]].iloc[0]
        loss = "squared error" if result.options["family"] == "gaussian" else "deviance"
        known = {label: selected.get(name) for name, label in SCORES.items()}
        scores = (f"{label} {score:.2f}" for label, score in known.items() if score is not None)
        lines["Chosen"] = [
            f"{penalties}, of {len(result.trace):,} grid points",
            f"cross-validated {loss} {best['criterion']:.3g} (standard error "
            f"{best['standard_error']:.2g}), {', '.join(scores)}",
        ]
    else:
        lines["Penalties"] = penalties
    kept, linking = count(len(result.edges), "gene"), count(len(result.graph), "edge")
    lines["Selected"] = f"{kept}, with {linking} of the network among them"
    if "inference" in result.tables:
        lines["Test"] = _discoveries(result.inference, "predictor", "gene")
    if "groups" in result.tables:
        lines["Gene sets"] = _discoveries(result.groups, "group", "set")
    return lines


def _discoveries(table: "pd.DataFrame", column: str, noun: str) -> list[str]:
    found = table[table["q_value"] <= DISCOVERY_RATE]
    top = found.nsmallest(SHOWN, "p_value")[[column, "p_value", "q_value"]]
    rows = aligned((name, f"p {p:.2g}", f"q {q:.2g}") for name, p, q in top.itertuples(index=False))
    return [f"{count(len(found), noun)} of {len(table):,} at q <= {DISCOVERY_RATE}", *rows]
