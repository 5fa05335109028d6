import numpy as np
import pandas as pd

from ....common.matrices.covariates import labels
from ....common.messages import count
from ....common.results.result import Result
from ....regulons.activity.design import describe_contrast
from ....regulons.activity.options import LEVEL
from ....regulons.prior.activities import activity_heading
from ..figures.activity import draw_drivers, draw_map, draw_samples, draw_scores, draw_sharing
from ..figures.coefficients import MOST_COLUMNS, MOST_ROWS
from ..figures.style import short_name
from ..findings import listed
from ..parts import Findings, Listing, MethodReport, Part, Picture, Sections
from .rank import activity_parts

NAMED, PANELS, MOST_LEVELS, TARGETS_DRAWN = 5, 8, 8, 10
SHARED = 0.5  # of a regulator's support, past which two calls are hardly two findings
PRIOR = (
    "An activity is read from the prior's targets, so it is as good as they are for these cells."
)


def _changes(result: Result) -> pd.DataFrame:
    """The called first, and then by the size of the score. ``group`` is empty without --by."""
    table = result.changes.assign(called=result.changes["q_value"] < LEVEL)
    table = table.assign(group=table.get("group", ""), size=table["score"].abs())
    return table.sort_values(["called", "size"], ascending=False, kind="stable")


def _leading(changes: pd.DataFrame, most: int) -> pd.DataFrame:
    """Each regulator in the group where it changed most: the called, if there are any."""
    best = changes[changes["called"]] if changes["called"].any() else changes
    return best.drop_duplicates("regulator").head(most)


def _drivers(result: Result, rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Of those of ``rows`` that have them listed. ``support`` is a target's part in the score."""
    table = result.drivers.assign(group=result.drivers.get("group", ""))
    held = table.groupby(["group", "regulator"]).indices
    drivers = {}
    for row in rows.itertuples():
        if (row.group, row.regulator) in held:
            own = table.iloc[held[row.group, row.regulator]]
            support = own["t"].fillna(own["change"]) * own["weight"] * np.sign(row.score)
            drivers[row.regulator] = own.assign(support=support.clip(0))
    return drivers


def _sharing(result: Result, changes: pd.DataFrame) -> pd.DataFrame:
    """The share of each row's support that comes from targets that support the column too."""
    drivers = _drivers(result, _leading(changes, MOST_ROWS))
    columns = {name: own.set_index("target")["support"] for name, own in drivers.items()}
    support = pd.DataFrame(columns).fillna(0)
    return (support / support.sum()).fillna(0).T @ (support > 0).astype(float)


def _title(row: pd.Series) -> str:
    return "\n".join(short_name(row[name]) for name in ("regulator", "group") if row[name])


def _findings(result: Result) -> Findings:
    scored = count(len(result.regulators), "regulator")
    if "changes" not in result.tables:
        held = f"The activities of {scored} in {count(len(result.activities), 'sample')}."
        return Findings([held], [PRIOR, "Nothing was tested: --contrast does that."])
    changes = _changes(result)
    tested, called = changes["q_value"].notna().any(), changes[changes["called"]]
    found = [f"The scores are for {describe_contrast(result)}."]
    if tested:
        groups = changes["group"].nunique()
        where = f", in at least one of {groups} groups" if groups > 1 else ""
        found.append(
            f"{called['regulator'].nunique():,} of {scored} changed at q < {LEVEL}{where}."
        )
    shown = called if tested else changes
    for words, rows in ("More", shown[shown["score"] > 0]), ("Less", shown[shown["score"] < 0]):
        if names := _leading(rows, NAMED)["regulator"].tolist():
            found.append(f"{words} active, the strongest first: {listed(names)}.")
    trust = [
        "A call says that a regulator's targets moved more than samples vary, and more than genes "
        f"at large. About one in {1 / LEVEL:.0f} calls should be chance."
        if tested
        else "There are no p-values without replicates; gene_p_value is far too small.",
        PRIOR,
    ]
    shares = _sharing(result, changes).stack() if len(called) else pd.Series()
    pairs = {frozenset(pair): pair for pair in shares[shares > SHARED].index if len(set(pair)) > 1}
    if named := [f"{one} with {other}" for one, other in pairs.values()]:
        more = [count(len(named) - NAMED, "more pair")] * (len(named) > NAMED)
        trust.append(
            f"Some calls share most of their drivers, and may be one finding: "
            f"{listed(named[:NAMED] + more)}."
        )
    return Findings(found, trust)


def _sections(result: Result) -> Sections:
    if "changes" not in result.tables:
        return {"Activities": activity_parts(result)}
    changes = _changes(result)
    best = _leading(changes, PANELS)
    genes = [_by_size(result.genes, "t")] if "genes" in result.tables else []
    return {
        "Changes": _change_parts(result, changes),
        "Samples": _sample_parts(result, best) if "activities" in result.tables else [],
        "Drivers": _driver_parts(result, changes, best),
        "Genes": [Listing("genes", table, "Each gene's own test.") for table in genes],
    }


def _by_size(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """Across the groups, as the page may hold only the first rows."""
    return table.sort_values(column, key=abs, ascending=False, kind="stable")


def _change_parts(result: Result, changes: pd.DataFrame) -> list[Part]:
    meaning = (
        "A score is above 0 where a regulator's activated targets rose and its repressed fell."
    )
    listing = Listing("changes", _by_size(result.changes, "score"), meaning)
    if "group" not in result.changes:
        shown = changes.head(max(20, min(MOST_ROWS, changes["called"].sum()))).sort_values("score")
        grey = " Grey ones were not called." if (shown["q_value"] >= LEVEL).any() else ""
        caption = f"The strongest {len(shown)} of {len(changes):,} regulators, calls first.{grey}"
        return [Picture("changes", draw_scores(shown[::-1]), caption), listing]
    names = changes["regulator"].unique()[:MOST_ROWS]
    cells = changes.set_index(["group", "regulator"])
    scores = cells["score"].unstack().loc[sorted(changes["group"].unique()[:MOST_COLUMNS]), names]
    scores = scores[scores.mean().sort_values(ascending=False).index]
    called = cells["called"].unstack(fill_value=False).reindex_like(scores)
    dots = f" A dot marks q < {LEVEL}." if called.any(axis=None) else ""
    caption = f"The {len(names)} strongest regulators, in {count(len(scores), 'group')}.{dots}"
    figure = draw_map(scores, called, short_name(result.options["by"]))
    return [Picture("groups", figure, caption), listing]


def _sample_parts(result: Result, best: pd.DataFrame) -> list[Part]:
    annotations, by = result.annotations.set_index("sample"), result.options["by"]
    column, level, reference = (result.selected[key] for key in ("column", "level", "reference"))
    conditions, levels = annotations[column], []
    if level is not None:
        conditions = pd.Series(labels(column, conditions), conditions.index)
        levels = list(dict.fromkeys([reference, level, *sorted(set(conditions))]))[:MOST_LEVELS]
    groups = np.array(labels(by, annotations[by]) if by else [""] * len(annotations))
    table = result.activities.set_index("sample")
    panels = {
        _title(row): table.loc[groups == row["group"], activity_heading(row["regulator"])]
        for _, row in best.iterrows()
    }
    caption = "A dot is a sample, less the mean of the samples and what the covariates explain."
    if by:
        caption += " Each regulator is shown in the group where it changed most."
    return [Picture("samples", draw_samples(panels, conditions, levels), caption)]


def _driver_parts(result: Result, changes: pd.DataFrame, best: pd.DataFrame) -> list[Part]:
    drivers, signature = _drivers(result, best), result.options["signature"]
    rows = (row for _, row in best.iterrows())
    panels = {_title(row): drivers[row["regulator"]].head(TARGETS_DRAWN) for row in rows}
    figure = draw_drivers(panels, "t" if signature else "change", short_name(signature or "change"))
    caption = "The targets that add most to each score. \N{LEFT TACK} marks one that is repressed."
    parts: list[Part] = [Picture("drivers", figure, caption)]
    shares = _sharing(result, changes)
    if len(shares) > 1:
        caption = (
            "The share of a row's support that comes from targets of the column too. Regulators "
            "in one dark block move together, and the data cannot say which of them acted."
        )
        parts.append(Picture("shared", draw_sharing(shares), caption))
    first = result.drivers.groupby([*result.changes.columns.intersection(["group"]), "regulator"])
    caption = "The first fifty targets of each regulator that is called, or among the first twenty."
    return [*parts, Listing("drivers", first.head(50), caption)]


def _sizes(result: Result) -> dict[str, int | str]:
    tables = {"regulators": "regulators", "samples": "activities"}
    return {name: len(result.tables[own]) for name, own in tables.items() if own in result.tables}


REPORT = MethodReport(
    "Activity of regulators",
    "Which regulators became more or less active, going by their known targets.",
    _sizes,
    _findings,
    _sections,
)
