"""``grnfit predict``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...common.checks import flag
from ...common.messages import count, note, open_journal, warn
from ...common.options import Option
from ...common.reading.options import ReadOptions
from ...common.storage.files import replacing
from ...common.storage.style import FORMATS
from ..destination import RunFolder, check_destination
from ..invocation import hides
from ..options import NoEscape, Quiet, Reading
from ..terminal import show_summary

if TYPE_CHECKING:
    from ...common.results.result import Result

Steps = Annotated[
    int | None,
    Option("Forecast", "For renet: time points ahead.", "N", default="1", common=True),
]


@hides("top_variable", "min_mean", "edge_columns", "sources_in")
def command(
    folder: RunFolder,
    data: Annotated[Path, typer.Argument(help="The new samples.", metavar="DATA")],
    output: Annotated[
        Path, Option("Output", "File to write: .csv, .tsv or .parquet.", "FILE", alias="-o")
    ],
    reading: Reading,
    steps: Steps = None,
    no_escape: NoEscape = False,
    quiet: Quiet = False,
) -> None:
    """Apply a finished run to new samples, matching predictors by name.

    For renet, each row is the forecast of the time point after that sample. A model of several
    lags needs the samples' times.

    Example: grnfit predict out new_samples.csv -o predictions.csv
    Example: grnfit predict out course.csv --steps 3 -o forecast.csv
    """
    options = reading.options()
    suffixes = [f".{name}" for name in FORMATS]
    check_destination(output, suffixes, folder, [data, reading.samples, reading.annotation])
    from ...common.results.loading import load
    from ...common.results.prediction import apply_model, check_steps, read_predictors
    from ...common.storage.tables import write_table

    result = load(folder)
    model = result._model
    if steps is not None:
        check_steps(model, steps)
    with open_journal() as journal:
        dataset = read_predictors(data, model, _as_fitted(options, result))
        values = dataset.values
        predictions = apply_model(model, dataset, steps or 1)
    with replacing(output) as draft:
        write_table(predictions, draft, not no_escape)
    if quiet:
        return
    predicted = count(len(result.responses), "response")
    if model.logistic:
        predicted += f", as the probability of '{result.selected['positive']}'"
    if result.options.get("family") == "cox":
        predicted += ", as the log relative hazard"
    if model.lags:
        predicted += f", {count(steps or 1, 'time point')} after each sample"
    read = f"{count(len(values), 'sample')}; the model uses {count(values.shape[1], 'predictor')}"
    show_summary(
        {"Read": read, "Predicted": predicted, "Notes": journal.notes, "Wrote": str(output)}
    )


def _as_fitted(options: ReadOptions, result: "Result") -> ReadOptions:
    """The new samples must be on the run's scale, and keep the run's genes."""
    for name in ("top_variable", "min_mean"):
        if getattr(options, name) is not None:
            note(f"{flag(name)} was not applied, as the run has chosen its genes.")
    learnt = result._model.learnt
    for name, key in (("norm", "how"), ("center_by", "column")):
        given = getattr(options, name)
        if name in learnt:
            note(f"The run's {flag(name)} {learnt[name][key]} was applied, with what it learnt.")
        elif given not in (None, "cpm"):
            warn(
                f"The run was fitted without {flag(name)}, so {flag(name)} {given} had to learn "
                "from the new samples, and each prediction depends on the others in the file."
            )
    # The run's means fill a gap without regard to the other new samples.
    filled = "mean" if result.options.get("missing") in ("mean", "interpolate") else None
    missing = options.missing or (filled if "missing" in learnt else None)
    logged = bool(result.options.get("log2"))
    if logged:
        note(
            "The run was fitted with --log2, so the new samples get it too. Predictions are on "
            "the scale that was fitted, and are not transformed back."
        )
    elif options.log2:
        note("The run was fitted without --log2; its data must have been on that scale already.")
    log2 = options.log2 or logged
    return replace(options, log2=log2, missing=missing, top_variable=None, min_mean=None)
