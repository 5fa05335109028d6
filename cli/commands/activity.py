from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...common.messages import count, quoted
from ...common.options import model
from ...common.reading.options import ReadOptions
from ...regulons.activity.options import LEVEL, Options
from ..invocation import hides
from ..options import CovariateColumns, Data, Execution, Output
from ..run import start_run
from ..terminal import Summary, aligned

if TYPE_CHECKING:
    import pandas as pd

    from ...common.results.result import Result

SHOWN = 10
CALLED = (
    "A called regulator's targets moved more than samples vary, and more than genes at large.",
    "Regulators that share targets move together: drivers lists the targets behind each call.",
)
UNTESTED = "Without replicates the scores only put the regulators in order."


@hides("matrix", "seed", "resume")
def command(
    data: Data,
    prior: Annotated[Path, model("The known network, such as CollecTRI.", "FILE")],
    options: Options,
    reading: ReadOptions,
    output: Output,
    execution: Execution,
    covariates: CovariateColumns = None,
) -> None:
    """Which regulators changed, by a known network.

    Scores each regulator's activity in every sample, and tests a contrast.

    Example: grnfit activity logs.tsv --samples s.csv --prior net.csv --contrast dex -o out
    Example: grnfit activity deseq2.csv --signature stat --prior net.csv -o out
    """
    with start_run(output, execution) as run:
        from ...regulons.activity.fitting import activity

        keywords = asdict(options) | asdict(reading) | run.keywords
        result = activity(data, prior, covariates=covariates, **keywords)
        run.finish(result, _summary(result))


def _summary(result: "Result") -> Summary:
    from ...regulons.activity.design import describe_contrast

    read = count(result.selected["genes"], "gene")
    if "activities" in result.tables:
        read += f", {count(len(result.activities), 'sample')}"
    scored = f"{len(result.regulators):,} with {result.options['min_targets']} targets or more"
    summary = {"Read": read, "Regulators": scored}
    if "changes" not in result.tables:
        return summary | {"Strongest": "", "Next": "--contrast tests which of them changed"}
    changes = result.changes
    tested = changes["q_value"].notna().any()
    groups = changes.groupby("group") if "group" in changes else [("", changes)]
    best = changes.loc[changes["score"].abs().nlargest(SHOWN).index]
    return {
        **summary,
        "Contrast": describe_contrast(result),
        "Changed": aligned((*filter(None, [name]), _calls(own)) for name, own in groups if tested),
        "Strongest": aligned(
            (
                *([row.group] if "group" in changes else []),
                row.regulator,
                f"score {row.score:+.2f}",
                f"q {row.q_value:.2g}" if tested else "",
            )
            for row in best.itertuples()
        ),
        "Meaning": CALLED if tested else UNTESTED,
    }


def _calls(changes: "pd.DataFrame") -> str:
    called = changes[changes["q_value"] < LEVEL]
    found = f"{len(called):,} of {len(changes):,} at q < {LEVEL}"
    return f"{found}: {quoted(called['regulator'])}" if len(called) else found
