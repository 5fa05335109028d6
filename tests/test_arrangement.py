"""A study gives the same result and the same predictions, however its files are arranged."""

import numpy as np
import pandas as pd
import pytest

from grnfit import load
from tests.helpers import grnfit

SIZE = 48
STEPS = "--norm median-ratio --log2"
GRACE = f"grace --network net.csv --lambda-l 1 --lambda1 1,5 --folds 3 {STEPS}"
# A command, and the annotations that it uses.
FITS = {
    "rank": (f"rank --covariates bmi,dose {STEPS}", "time series bmi dose"),
    "prior": (f"rank --prior net.csv --covariates bmi {STEPS}", "bmi"),
    "renet": (
        f"renet --lags 2 --covariates time,bmi,series --rank --resamples 5 {STEPS}",
        "time series bmi",
    ),
    "no lag": (f"renet --lags 0 --center-by dose {STEPS}", "dose"),
    "paired": (f"renet --replicates pair --series none {STEPS}", "time"),
    "glse": (
        f"glse --response y --covariates dose --bootstrap 9 --folds 3 --max-edges 3 {STEPS}",
        "y dose",
    ),
    "mrce": (f"mrce Y.csv --lambda1 1 --lambda2 0.1,1 --covariates bmi {STEPS}", "bmi"),
    "grace": (f"{GRACE} --response age --covariates bmi --fold-by dose", "age bmi dose"),
    "tested": (f"grace --response y --network net.csv --lambda-l 1 --test {STEPS}", "y"),
    "activity": (
        "activity --prior net.csv --min-targets 2 --contrast dose=low,none --covariates bmi "
        + STEPS,
        "dose bmi",
    ),
    "averaged": (f"{GRACE} --response y --covariates bmi --replicates mean", "y bmi time"),
    "binomial": (f"{GRACE} --family binomial --response dead --center-by dose", "dead dose"),
    "cox": (f"{GRACE} --family cox --response os --event dead", "os dead"),
}
DIALECTS = [
    {"sep": ";", "decimal": ",", "encoding": "cp1252", "lineterminator": "\r\n"},
    {"sep": "\t", "decimal": ",", "encoding": "utf-16"},
    {"quoting": 1, "encoding": "utf-8-sig"},
]


def study(random):
    names = pd.Index([f"s{k}" for k in range(SIZE)], name="sample")
    logs = random.normal(size=(SIZE, 14))
    for gene in range(4, 14):
        logs[:, gene] += logs[:, gene % 4] + np.roll(logs[:, gene % 3], 1)
    counts = 2 ** (9 + logs / 3) * random.uniform(0.3, 3, (SIZE, 1))
    genes = pd.DataFrame(counts.round().astype(int), names).add_prefix("g")
    signal = logs[:, 0] + random.normal(0, 0.5, SIZE)
    sheet = {
        "time": np.arange(SIZE) % 12 + 1.125,
        "series": np.repeat(["a", "b", "c", "d"], 12),
        "bmi": random.normal(25, 2, SIZE).round(1),
        "dose": random.choice(["none", "low", "élevé"], SIZE),
        "y": (9 + signal).round(3),
        "age": (50 + 5 * signal).round().astype(int),
        "os": (300 * np.exp(-signal)).round().astype(int),
        "dead": (signal + random.normal(size=SIZE) > -0.3).astype(int),
    }
    return genes, pd.DataFrame(sheet, names)


def write(genes, sheet, random=None, inside=None):
    """Returns the options that the files need. ``random`` shuffles them and picks a dialect."""
    dialect = {} if random is None else DIALECTS[random.integers(len(DIALECTS))]
    if random is not None:
        genes, sheet = (each.sample(frac=1, random_state=random) for each in (genes, sheet))
    if inside:
        genes.join(sheet).to_csv("x.csv", **dialect)
        return []
    (genes if random is None else genes.T.rename_axis("gene")).to_csv("x.csv")
    sheet.to_csv("sheet.csv", **dialect)
    return ["--samples", "sheet.csv"]


def fitted(command, options, folder):
    method, *words = command.split()
    grnfit(method, "x.csv", *words, *options, "-j", 1, "-o", folder)
    return load(folder)


def predicted(options):
    grnfit("predict", "plain", "x.csv", *options, "-o", "new.csv")
    return pd.read_csv("new.csv", index_col=0).sort_index()


def in_order(table):
    names = [name for name, cells in table.items() if cells.dtype.kind == "O" or name == "lag"]
    return table.sort_values(names, kind="stable", ignore_index=True) if names else table


@pytest.mark.parametrize(("seed", "name"), list(enumerate(FITS)))
def test_neither_rows_nor_dialect_nor_the_place_of_annotations_matter(
    tmp_path, monkeypatch, seed, name
):
    monkeypatch.chdir(tmp_path)
    random, (command, used) = np.random.default_rng(seed), FITS[name]
    genes, sheet = study(random)
    genes.iloc[:, 4:].add(genes["g0"], axis=0).add_prefix("y").to_csv("Y.csv")
    edges = [(f"g{gene % 4}", f"g{gene}") for gene in range(4, 14)]
    pd.DataFrame(edges, columns=["source", "target"]).to_csv("net.csv", index=False)
    sheet = sheet[used.split()]
    options = write(genes, sheet)
    expected = fitted(command, options, "plain")
    assert all(len(table) for key, table in expected.tables.items() if key != "graph")
    forecast = predicted(options) if "intercepts" in expected.tables else None

    for inside in False, True:
        options = write(genes, sheet, random, inside)
        found = fitted(command, options, "other")
        pd.testing.assert_frame_equal(*(pd.DataFrame([run.selected]) for run in (found, expected)))
        for key, table in expected.tables.items():
            ours, theirs = in_order(found.tables[key]), in_order(table)
            pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4, atol=1e-6, obj=key)
        if forecast is not None:
            pd.testing.assert_frame_equal(predicted(options), forecast, rtol=1e-9)
