"""The part of the data that a run keeps, so that its report can plot the genes of an edge.

Each gene is rounded to 256 levels between its least and greatest value, which is as fine as a plot.
"""

from base64 import b64decode, b64encode
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from ..dataset import Dataset
from ..errors import InputError
from ..matrices.pairs import neighbours_in_time, predecessors
from ..messages import silenced

MOST_CELLS = 2_400_000
FEWEST_SAMPLES, MOST_SAMPLES = 60, 500
STRETCH = 10  # of a course's samples are drawn together, so that lagged pairs stay whole
TOP_LEVEL = 255


class Rounded(NamedTuple):
    """A value is low + level / 255 * (high - low)."""

    names: pd.Index
    low: np.ndarray
    high: np.ndarray
    levels: np.ndarray  # (names, samples) uint8

    @classmethod
    def of(cls, names: pd.Index, values: np.ndarray) -> Self:
        """``values`` is samples by names."""
        low, high = values.min(axis=0), values.max(axis=0)
        shares = (values - low) / np.where(high > low, high - low, 1)
        return cls(names, low, high, (shares.T * TOP_LEVEL).round().astype(np.uint8))

    def only(self, names: Collection[str]) -> "Rounded":
        wanted = set(names)  # Index.isin takes a hundred times as long
        kept = np.array([name in wanted for name in self.names.tolist()], bool)
        return Rounded(*(each[kept] for each in self))

    def as_json(self) -> dict[str, Any]:
        low, high = ([float(f"{x:.6g}") for x in each.tolist()] for each in (self.low, self.high))
        levels = b64encode(self.levels.tobytes()).decode()
        return {"names": self.names.tolist(), "low": low, "high": high, "levels": levels}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any], samples: int) -> Self:
        names = pd.Index(stored["names"], dtype=str)
        levels = np.frombuffer(b64decode(stored["levels"]), np.uint8).reshape(len(names), samples)
        return cls(names, np.array(stored["low"]), np.array(stored["high"]), levels)


class Profiles(NamedTuple):
    total: int  # how many samples the data had
    samples: dict[str, list[Any]]
    """``name``; for a course ``series``, ``time`` and the place of the ``earlier`` sample or -1;
    for survival times ``censored``; for a screen the genes ``perturbed``, none in a control."""
    genes: Rounded
    responses: Rounded  # those that came apart from the genes, whose names they may share
    other_names: dict[str, str]
    """Of each gene that has two, the one not in use. A reader may search for either."""

    def only(self, names: Collection[str]) -> "Profiles":
        return self._replace(genes=self.genes.only(names), responses=self.responses.only(names))

    def as_json(self) -> dict[str, Any]:
        rounded = {"genes": self.genes.as_json(), "responses": self.responses.as_json()}
        return self._asdict() | rounded


def stored_profiles(stored: Mapping[str, Any] | None) -> Profiles | None:
    if stored is None:
        return None
    samples = stored["samples"]
    size = len(samples["name"])
    genes, responses = (Rounded.from_json(stored[k], size) for k in ("genes", "responses"))
    return Profiles(stored["total"], samples, genes, responses, stored.get("other_names", {}))


def take_profiles(
    dataset: Dataset,
    genes: pd.Index,
    responses: pd.DataFrame | None = None,
    censored: np.ndarray | None = None,
    perturbed: pd.Series | None = None,
) -> Profiles:
    """The more genes there are, the fewer samples are kept.

    ``perturbed`` gives each sample's genes, with the samples most worth keeping first.
    """
    table = dataset.values
    responses = table.iloc[:, :0] if responses is None else responses
    most = MOST_CELLS // max(len(genes) + responses.shape[1], 1)
    order, columns = _course(dataset)
    most = int(np.clip(most, FEWEST_SAMPLES, MOST_SAMPLES))
    rows = _drawn(order, most, STRETCH if columns else 1)
    if perturbed is not None and not columns:
        rows = np.sort(table.index.get_indexer(perturbed.index[:most]))
    if columns:
        columns["earlier"] = pd.Index(rows).get_indexer(columns["earlier"])
    if censored is not None:
        columns["censored"] = censored
    if perturbed is not None:
        columns["perturbed"] = perturbed[table.index].to_numpy()
    columns = {"name": table.index.to_numpy(), **columns}
    names = genes.sort_values()
    return Profiles(
        len(table),
        {key: cells[rows].tolist() for key, cells in columns.items()},
        Rounded.of(names, dataset.take(rows)[:, table.columns.get_indexer(names)]),
        Rounded.of(responses.columns, responses.to_numpy()[rows]),
        dict(sorted(dataset.other_names.items())),
    )


def _course(dataset: Dataset) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The rows in order of series and time, and each row's place in its course if there is one."""
    samples, size = dataset.samples, len(dataset.values)
    if "time" not in samples:
        return np.arange(size), {}
    try:
        with silenced():
            earlier, later, _ = neighbours_in_time(dataset)
    except InputError:  # the times repeat, so the samples are points that no line joins
        earlier = later = np.empty(0, int)
    time = samples["time"].to_numpy(float)
    series = samples.get("series", pd.Series([""] * size)).fillna("").to_numpy()
    order = pd.unique(np.append(np.column_stack([earlier, later]), time.argsort(kind="stable")))
    return order, {"series": series, "time": time, "earlier": predecessors(earlier, later, size)}


def _drawn(order: np.ndarray, most: int, stretch: int) -> np.ndarray:
    if len(order) <= most:
        return order
    stretches = np.arange(len(order)) // stretch
    chosen = np.random.default_rng(0).permutation(stretches[-1] + 1)[: most // stretch]
    return order[np.isin(stretches, chosen)]
