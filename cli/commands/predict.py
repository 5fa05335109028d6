from pathlib import Path
from typing import Annotated

from ...common.messages import count, open_journal
from ...common.options import Option
from ...common.reading.options import ReadOptions
from ...common.storage.folder import SUFFIXES, replacing
from ..invocation import hides
from ..options import NoEscape, Quiet, RunFolder, argument, check_destination
from ..terminal import show_summary

Steps = Annotated[
    int | None,
    Option("Forecast", "For renet: time points ahead.", "N", default="1", common=True),
]


@hides("top_variable", "min_mean", "edge_columns", "sources_in")
def command(
    folder: RunFolder,
    data: Annotated[Path, argument("DATA", "The new samples.")],
    output: Annotated[
        Path, Option("Output", "File to write: .csv, .tsv or .parquet.", "FILE", alias="-o")
    ],
    reading: ReadOptions,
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
    check_destination(output, SUFFIXES, folder, [data, reading.samples, reading.annotation])
    from ...common.results.prediction import apply_model, check_steps, read_predictors
    from ...common.results.result import load
    from ...common.storage.tables import write_table

    result = load(folder)
    model = result.model
    if steps is not None:
        check_steps(model, steps)
    with open_journal() as journal:
        dataset = read_predictors(data, model, reading)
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
    used = count(len(model.needed()), "predictor")
    read = f"{count(len(values), 'sample')}; the model uses {used}"
    show_summary(
        {"Read": read, "Predicted": predicted, "Notes": journal.notes, "Wrote": str(output)}
    )
