from dataclasses import asdict, astuple, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...mrce.options import Options
from ..invocation import hides
from ..options import CovariateColumns, Execution, FoldFile, Output, argument
from ..run import start_run
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    import pandas as pd

    from ...common.results.result import Result

SHOWN = 3


@dataclass(frozen=True)
class Files:
    lambda2_matrix: Annotated[
        Path | None, model("A penalty for each coefficient: predictors by responses.", "FILE")
    ] = None
    omega: Annotated[
        Path | None, model("Hold the errors' precision matrix fixed at this.", "FILE")
    ] = None
    fold_file: FoldFile = None


@hides("edge_columns", "sources_in")
def command(
    x: Annotated[Path, argument("X", "The predictors.")],
    y: Annotated[Path, argument("Y", "The responses, for the same samples.")],
    options: Options,
    files: Files,
    reading: ReadOptions,
    output: Output,
    execution: Execution,
    covariates: CovariateColumns = None,
) -> None:
    """Which predictors drive which responses, and which responses vary together beyond that?

    A LIST is one number, or several with commas for cross-validation to choose among.

    Example: grnfit mrce markers.csv transcripts.csv -o out
    Example: grnfit mrce markers.csv transcripts.csv --lambda1 0.1 --lambda2 0.01,0.1 -o out
    """
    options.check_against(*astuple(files))
    reading = reading.with_annotations(covariates, options.fold_by)
    with start_run(output, execution) as run:
        from ...mrce import fit
        from ...mrce.inputs import load_inputs

        matched, side = load_inputs(x, y, reading, *astuple(files))
        result = fit(*matched, covariates=covariates, **side | asdict(options) | run.keywords)
        run.finish(result, _summary(result, matched.responses.values, files))


def _summary(result: "Result", responses: "pd.DataFrame", files: Files) -> Summary:
    (samples, q), p = responses.shape, len(result.predictors)
    lambda1, lambda2 = result.selected["lambda1"], result.selected["lambda2"]
    first = f"precision from {files.omega}" if files.omega else f"lambda1 {lambda1:.6g}"
    penalties = f"{first}, lambda2 {files.lambda2_matrix or format(lambda2, '.6g')}"
    read = f"{count(samples, 'sample')} of {count(p, 'predictor')} and {count(q, 'response')}"
    lines: dict[str, str | list[str]] = {"Read": read}
    if len(result.trace) > 1:
        error = result.trace["criterion"][result.trace["selected"]].item()
        points, skipped = len(result.trace), int((~result.trace["fitted"]).sum())
        unfitted = f" ({skipped:,} not fitted, as the error had turned upwards)" if skipped else ""
        lines["Chosen"] = [
            f"{penalties}, of {points:,} grid points{unfitted}",
            f"cross-validated R^2 {result.selected['cv_r2']:.3f}, squared error {error:.4g}",
        ]
    else:
        lines["Penalties"] = penalties
    kept = f"{len(result.edges):,} of {count(p * q, 'coefficient')} not zero"
    ended = "converged" if result.converged else "NOT converged"
    lines["Fit"] = f"{kept}; {ended} after {count(len(result.iterations), 'round')}"
    top = result.graph.head(SHOWN).itertuples(index=False)
    lines["Graph"] = [
        f"{count(len(result.graph), 'partial correlation')} among the responses' errors",
        *aligned((source, "--", target, f"{weight:+.2f}") for source, target, weight in top),
    ]
    return lines
