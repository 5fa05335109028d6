"""The result of any fit: the tables that the command writes, and what can be done with them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from ..dataset import Learnt
from ..errors import InputError
from ..loading.datasets import ExpressionLike
from ..messages import count, open_journal
from ..storage.folder import MOST_DENSE_CELLS, Style, claim_folder
from ..storage.matrix import write_coefficients
from ..storage.record import is_plain_name, read_record, write_json
from ..storage.tables import describe_table, load_table, write_table
from .networks import add_activities, default_table, is_directed, network_table, to_networkx
from .prediction import LinearModel, predict
from .profiles import Profiles, stored_profiles

LEARNT_FILE = "preprocessing.json"
PROFILES_FILE = "profiles.json"
_RECORDED = ("method", "options", "selected", "objective", "converged", "kkt_residual")

Link = Literal["identity", "logit"]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A fitted model.

    Each file of a run is an attribute of the same name: ``coefficients``, ``intercepts``, ``edges``
    and ``trace``, and others such as ``graph`` or ``ranking`` where the run has them. A run that
    only ranks edges has no model: ``regulators`` and ``targets`` then name its genes.
    """

    method: str
    options: Mapping[str, Any]
    selected: Mapping[str, Any]
    objective: float | None
    converged: bool
    kkt_residual: float | None
    warnings: tuple[str, ...]
    predictors: tuple[str, ...]
    tables: Mapping[str, pd.DataFrame]
    """Every table but ``coefficients``, which is made on demand from ``edges``."""
    _origin: Mapping[str, Any]
    """The rest of ``run.json``: command, inputs and seconds."""
    _learnt: Learnt = field(default_factory=dict)
    _plotted: Profiles | bytes | None = None
    """A stored run's profiles stay as their file's bytes, as only the report needs them."""
    lags: int = 0
    """The time points between predictors and responses; 0 if they are of one sample."""
    _link: Link = "identity"
    regulators_offered: int | None = None
    """Where they may be fewer than ``predictors``, which has each target too, for its own past."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        tables = self.__dict__.get("tables", {})
        if name not in tables:
            raise AttributeError(
                f"This result has no '{name}'; its tables are {', '.join(tables)}."
            )
        return tables[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.tables]

    def __repr__(self) -> str:
        if (edges := self.tables.get(default_table(self.tables))) is None:
            return f"<{self.method} result: {count(len(self.predictors), 'regulator')}>"
        return (
            f"<{self.method} result: {count(len(self.predictors), 'predictor')}, "
            f"{count(len(self.responses), 'response')}, {count(len(edges), 'edge')}>"
        )

    @cached_property
    def responses(self) -> tuple[str, ...]:
        table = self.tables.get("intercepts" if self._has_model else "targets")
        return () if table is None else tuple(table.iloc[:, 0].tolist())

    @property
    def _has_model(self) -> bool:
        return "intercepts" in self.tables

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        """Predictors by responses, in the data's units. Above 25 million cells it is sparse.

        With several lags, the index is of ``predictor`` and ``lag``.
        """
        index = self._rows
        if len(index) * len(self.responses) <= MOST_DENSE_CELLS:
            return pd.DataFrame(self._matrix.toarray(), index, list(self.responses))
        by_response = self._matrix.T.tocsr()
        columns = {
            name: pd.arrays.SparseArray(by_response[[at]].toarray()[0], fill_value=0.0)
            for at, name in enumerate(self.responses)
        }
        return pd.DataFrame(columns, index)

    @cached_property
    def profiles(self) -> Profiles | None:
        if not isinstance(self._plotted, bytes):
            return self._plotted
        try:
            return stored_profiles(json.loads(self._plotted))
        except (ValueError, TypeError, KeyError) as error:
            raise InputError(
                f"The run's {PROFILES_FILE} is damaged: {error}. Delete it, or run it again."
            ) from error

    @cached_property
    def _rows(self) -> pd.Index:
        if self.lags <= 1:
            return pd.Index(self.predictors, name="predictor")
        levels = [self.predictors, range(1, self.lags + 1)]
        return pd.MultiIndex.from_product(levels, names=["predictor", "lag"])

    @cached_property
    def _matrix(self) -> sparse.csr_array:
        rows = pd.Index(self.predictors).get_indexer(self.edges["source"])
        if self.lags > 1:
            rows = rows * self.lags + self.edges["lag"].to_numpy(int) - 1
        columns = pd.Index(self.responses).get_indexer(self.edges["target"])
        shape = len(self._rows), len(self.responses)
        weights = self.edges["weight"].to_numpy(float)
        return sparse.csr_array((weights, (rows, columns)), shape=shape)

    @cached_property
    def model(self) -> LinearModel:
        if not self._has_model:
            raise InputError(
                "This run has scores but no coefficients, so there is nothing to predict "
                "with. Fit a model with renet, glse, mrce or grace."
            )
        effects = self.tables.get("covariates")
        if effects is not None:
            effects = effects.pivot(index="covariate", columns="response", values="estimate")
        return LinearModel(
            pd.Index(self.predictors),
            pd.Index(self.responses),
            self._matrix,
            self.intercepts["intercept"].to_numpy(float),
            self.lags,
            ({"log2": {"offset": 1}} if self.options.get("log2") else {}) | self._learnt,
            None if effects is None else effects[list(self.responses)],
            logistic=self._link == "logit",
        )

    def predict(
        self,
        data: ExpressionLike | pd.Series | np.ndarray,
        steps: int = 1,
        *,
        layer: str | None = None,
    ) -> pd.DataFrame:
        """Apply the model to new samples.

        Args:
            data: Samples by genes. A path or an AnnData object gets the run's own preprocessing;
                anything else must be on the scale that was fitted. Only predictors with a non-zero
                coefficient need to be there. An array's columns are ``predictors``.
            steps: For a model of a time course, how many time points to look ahead.
            layer: The layer of an AnnData object or a loom file, or "raw".

        Returns:
            One row for each sample, and one column for each response. A model of two classes gives
            the probability, and a survival model the log relative hazard.
        """
        return predict(self.model, data, steps, layer)

    def to_networkx(self, table: Literal["edges", "ranking", "graph"] | None = None) -> Any:
        """A ``DiGraph``, or a ``Graph`` for ``graph``, with every column on its edges.

        The default is ``edges``, or the ranking if the run has no model.
        """
        name = table or default_table(self.tables)
        return to_networkx(network_table(self.tables, name), is_directed(name))

    def add_to(self, adata: object, key: str = "activity") -> None:
        """Put the activities in ``adata.obsm[key]``, as a frame whose rows are matched by name."""
        add_activities(self.tables, adata, key)

    def save(
        self,
        folder: str | PathLike[str],
        *,
        format: Literal["csv", "tsv", "parquet"] = "csv",
        matrix: Literal["dense", "sparse"] | None = None,
        escape: bool = True,
    ) -> None:
        """Write a run folder, exactly as the command does.

        Args:
            folder: Where to write. An earlier run there is replaced, all at once or not at all.
            format: The format of the tables.
            matrix: The coefficients as a table or in Matrix Market; by default their size decides.
            escape: Put an apostrophe before names that a spreadsheet would run as formulas.
        """
        style = Style(format, matrix, escape)
        with claim_folder(Path(folder)) as output:
            output.publish(lambda draft: write_result(self, draft, style))


def write_result(result: Result, folder: Path, style: Style) -> dict[str, Any]:
    """Write the tables into ``folder``, and return the record for ``run.json``."""
    layouts = {}
    with open_journal() as journal:
        names = style.path(folder, "regulators")
        if result._has_model:
            axes = result._rows, result.responses
            names = write_coefficients(result._matrix, *axes, folder, style)
        for name, table in result.tables.items():
            path = style.path(folder, name)
            write_table(table, path, style.escape)
            layouts[name] = {"file": path.name, **describe_table(table)}
    if result._learnt:
        write_json(folder / LEARNT_FILE, result._learnt, indent=None)
    if isinstance(result._plotted, bytes):
        (folder / PROFILES_FILE).write_bytes(result._plotted)
    elif result._plotted is not None:
        write_json(folder / PROFILES_FILE, result._plotted.as_json(), indent=None)
    offered = result.regulators_offered
    return {
        **{name: getattr(result, name) for name in _RECORDED},
        "command": result._origin.get("command"),
        "inputs": result._origin.get("inputs", []),
        **({} if offered is None else {"regulators_offered": offered}),
        "model": {"lags": result.lags, "link": result._link},
        "warnings": list(dict.fromkeys([*result.warnings, *journal.warnings])),
        "seconds": result._origin.get("seconds"),
        "storage": {"escaped": style.escape, "predictors": names.name, "tables": layouts},
    }


def load(folder: str | PathLike[str]) -> Result:
    """Open the folder that a command, or ``Result.save``, wrote."""
    path = Path(folder)
    record = read_record(path)
    if "storage" not in record:
        raise InputError(f"{path} holds no whole result. If it is a shard, run `grnfit merge`.")
    try:
        return _assemble(path, record)
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise InputError(f"The run in {path} is damaged: {error}. Run it again.") from error


def _assemble(folder: Path, record: dict[str, Any]) -> Result:
    storage = record["storage"]
    escaped = storage["escaped"]
    names = load_table(_inside(folder, storage["predictors"]), [0], escaped, first_only=True)
    tables = {name: _table(folder, layout, escaped) for name, layout in storage["tables"].items()}
    # It may have been deleted, so as to share the run without its data.
    has_profiles = PROFILES_FILE in record["files"] and (folder / PROFILES_FILE).exists()
    learnt = (folder / LEARNT_FILE).read_bytes() if LEARNT_FILE in record["files"] else b"{}"
    model = record.get("model") or _implied_model(record["options"])
    result = Result(
        **{name: record[name] for name in _RECORDED},
        warnings=tuple(record["warnings"]),
        predictors=tuple(names.iloc[:, 0].unique().tolist()),  # there is a row for each lag
        tables=tables,
        _origin={key: record[key] for key in ("version", "command", "inputs", "seconds")},
        _learnt=dict(json.loads(learnt)),
        _plotted=(folder / PROFILES_FILE).read_bytes() if has_profiles else None,
        lags=int(model["lags"]),
        _link=model["link"],
        regulators_offered=record.get("regulators_offered"),
    )
    if (edges := tables.get(default_table(tables))) is None:
        return result
    known = edges["source"].isin(result.predictors) & edges["target"].isin(result.responses)
    if not known.all():
        raise ValueError("its edges name genes that its coefficients do not have")
    return result


def _implied_model(options: dict[str, Any]) -> dict[str, Any]:
    """Runs of 0.1.0 and 0.2.0 record no model. In 0.1.0, a gene's own past meant one lag."""
    link = "logit" if options.get("family") == "binomial" else "identity"
    return {"lags": options.get("lags", "self" in options), "link": link}


def _table(folder: Path, layout: dict[str, Any], escaped: bool) -> pd.DataFrame:
    table = load_table(_inside(folder, layout["file"]), layout["text_columns"], escaped)
    if len(table) != layout["rows"]:
        raise ValueError(f"{layout['file']} has {len(table)} rows instead of {layout['rows']}")
    return table.iloc[:, 1:].set_index(table.iloc[:, 0]) if layout["indexed"] else table


def _inside(folder: Path, name: str) -> Path:
    if not is_plain_name(name):
        raise ValueError(f"its record names the file {name!r}, outside the folder")
    return folder / name
