from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...glse.options import Options
from ..options import CovariateColumns, Data, Execution, FoldFile, Output, Response
from ..run import STRONGEST_EDGES, start_run
from ..terminal import aligned

if TYPE_CHECKING:
    from ...common.results.result import Result


def command(
    data: Data,
    response: Response,
    options: Options,
    reading: ReadOptions,
    output: Output,
    execution: Execution,
    graph: Annotated[
        Path | None, model("Graph of the predictors to start from.", "FILE", common=True)
    ] = None,
    covariates: CovariateColumns = None,
    fold_file: FoldFile = None,
) -> None:
    """Estimate every gene's effect on a response, with standard errors, from few samples.

    Example: grnfit glse data.csv --response y --bootstrap 1000 -o out
    Example: grnfit glse data.csv --response y --graph pathway.tsv --fixed-graph -o out
    """
    options.check_graph_given(graph is not None)
    reading = reading.with_annotations(covariates, options.fold_by)
    with start_run(output, execution) as run:
        from ...glse import fit
        from ...glse.inputs import load_inputs

        matched, network, folds = load_inputs(data, response, reading, graph, fold_file)
        keywords = asdict(options) | run.keywords
        result = fit(*matched, graph=network, covariates=covariates, fold_labels=folds, **keywords)
        predictors, outcome = matched.predictors.values, matched.response
        read = f"{count(len(outcome), 'sample')}, {count(predictors.shape[1], 'predictor')}"
        chosen = result.selected
        quality = f"R^2 {chosen['r2']:,.3f} on these samples"
        if "cv_r2" in chosen:
            quality += f", {chosen['cv_r2']:,.3f} in {chosen['folds']}-fold cross-validation"
        summary = {
            "Read": f"{read} and the response {outcome.name}",
            "Graph": _graph_lines(result),
            "Fit": quality,
            "Inference": _inference_lines(result),
            "Strongest": _strongest(result),
        }
        run.finish(result, summary)


def _graph_lines(result: "Result") -> list[str]:
    options, selected = result.options, result.selected
    size = f"{count(selected['edges'], 'edge')}, largest clique {selected['largest_clique']}"
    if options["fixed_graph"] or options["max_edges"] == 0:
        return [f"{size}, held fixed"]
    lines = [f"{size}, after {count(selected['steps'], 'step')} of --score {options['score']}"]
    if len(options["penalty"]) > 1:
        lines.append(f"Cross-validation chose --penalty {selected['penalty']:g}.")
    if options["score"] == "bic":
        return [*lines, "It was chosen from the predictors alone, and describes their dependence."]
    return [
        *lines,
        "With rss the estimates shrink towards zero, and the graph is a device of the fit.",
        "For a graph worth reading, use --score bic.",
    ]


def _inference_lines(result: "Result") -> list[str]:
    options, table = result.options, result.inference
    if not options["bootstrap"]:
        return ["se_formula is poor with few samples; --bootstrap 1000 gives intervals."]
    by_p, by_q = (table[["p_value", "q_value"]] <= 0.05).sum()
    found = f"{count(by_p, 'predictor')} with p <= 0.05, {by_q:,} with q <= 0.05"
    lines = [f"{count(options['bootstrap'], 'resample')}: {found}"]
    if result.selected["steps"] and not options["bootstrap_search"]:
        lines.append(
            "The intervals ignore that the graph was chosen on these data; "
            "--bootstrap-search allows for it."
        )
    return lines


def _strongest(result: "Result") -> list[str]:
    """The largest effects on standardised data, shown in the data's units."""
    names = result.edges["source"].head(STRONGEST_EDGES)
    top, rows = result.inference.set_index("predictor").loc[names], []
    for name, row in top.iterrows():
        doubt = [f"se {row['se_formula']:.3g}"]
        if "p_value" in row:
            doubt = [f"[{row['lower']:+.3g}, {row['upper']:+.3g}]", f"p {row['p_value']:.2g}"]
        rows.append([str(name), f"{row['estimate']:+.3g}", *doubt])
    return aligned(rows) or ["every coefficient is 0"]
