"""What every method's ``fit`` does first and last: take its keywords, and build its result."""

import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from ..blocks import threads
from ..checks import check_integer
from ..dataset import Learnt
from ..errors import GrnfitError
from ..lazy import import_extra
from ..messages import Journal, open_journal, quoted
from ..results.networks import TABLES, genes_with_edges
from ..results.profiles import Profiles
from ..results.result import Link, Result
from ..storage.record import plain
from .checkpoint import active_checkpoint
from .machine import available_cpus, one_blas_thread
from .parallel import Runtime

Options = TypeVar("Options")


@dataclass(frozen=True)
class Model:
    """responses = intercepts + predictors @ coefficients, in the data's units."""

    predictors: Sequence[str]
    responses: Sequence[str]
    coefficients: Any  # dense or sparse, predictors by responses
    intercepts: np.ndarray
    predictor_scales: np.ndarray
    response_scales: np.ndarray
    """Standard deviations, or the same multiple of them on both sides. They give ``strength``."""
    lags: int | None = None
    """For a model of a time course. Unless 1, the edges say at which lag they act. Above 1, a
    predictor has a row for each."""
    link: Link = "identity"
    covariates: pd.DataFrame | None = None

    def adjusted(
        self, names: Sequence[str], means: np.ndarray, x_slopes: np.ndarray, y_slopes: np.ndarray
    ) -> "Model":
        """With the effects of the covariates, if any, from the ``slopes`` that ``centre`` found."""
        if not names:
            return self
        effects = y_slopes - x_slopes @ self.coefficients
        pairs = pd.MultiIndex.from_product([names, self.responses], names=["covariate", "response"])
        table = pairs.to_frame(index=False).assign(estimate=effects.ravel())
        return replace(self, intercepts=self.intercepts - means @ effects, covariates=table)


@dataclass(frozen=True)
class Outcome:
    """How the fit ended, for ``run.json``."""

    selected: Mapping[str, Any]
    objective: float | None
    converged: bool = True
    kkt_residual: float | None = None


@dataclass(frozen=True)
class Fit(Generic[Options]):
    method: str
    options: Options
    runtime: Runtime
    journal: Journal
    started: float = field(default_factory=time.perf_counter)

    def finish(
        self,
        model: Model | None,
        outcome: Outcome,
        learnt: Learnt,
        profiles: Profiles | None = None,
        **tables: pd.DataFrame | None,
    ) -> Result:
        """Build the result. Each table becomes the file of its name; None means no such file.

        ``learnt`` is what preprocessing learnt from the predictors, for new samples. Of the
        ``profiles``, those of genes with an edge are kept. Without a ``model``, the tables must
        include ``ranking``, ``regulators`` and ``targets``.
        """
        given = {name: table for name, table in tables.items() if table is not None}
        if model is None:
            predictors = given["regulators"]["regulator"].tolist()
        else:
            predictors = list(model.predictors)
            intercepts = {"response": list(model.responses), "intercept": model.intercepts}
            given = {"edges": edge_table(model), "intercepts": pd.DataFrame(intercepts), **given}
            if model.covariates is not None:
                given["covariates"] = model.covariates
        if profiles is not None:
            profiles = profiles.only(genes_with_edges(*(given[k] for k in TABLES if k in given)))
        options: Any = self.options
        return Result(
            method=self.method,
            options=plain(asdict(options) | ({"log2": True} if "log2" in learnt else {})),
            selected=plain(outcome.selected),
            objective=plain(outcome.objective),
            converged=bool(outcome.converged),
            kkt_residual=plain(outcome.kkt_residual),
            warnings=tuple(self.journal.warnings),
            predictors=tuple(predictors),
            tables=given,
            _origin={"seconds": round(time.perf_counter() - self.started, 3)},
            _learnt=learnt,
            _plotted=profiles,
            lags=(model.lags or 0) if model else 0,
            _link=model.link if model else "identity",
        )


@contextmanager
def start_fit(
    method: str, options_type: type[Options], arguments: Mapping[str, Any]
) -> Iterator[Fit[Options]]:
    """Check the options, then collect warnings and hold BLAS to one thread for the block.

    ``arguments`` are those of ``fit``: the options' fields, ``jobs``, ``scheduler``, ``progress``.
    """
    kind: Any = options_type
    options = kind(**{f.name: arguments[f.name] for f in fields(kind) if f.name in arguments})
    jobs, scheduler = arguments.get("jobs"), arguments.get("scheduler")
    jobs = available_cpus() if jobs is None else check_integer("--jobs", jobs, 1, 4096)
    checkpoint = active_checkpoint.get()
    with open_journal() as journal, one_blas_thread(), ExitStack() as stack:
        if checkpoint is not None:
            checkpoint.begin()
        stack.callback(threads.reset, threads.set(jobs))
        cluster = None
        if scheduler is not None:
            import_extra("distributed", "cluster", "--scheduler")
            from .cluster import connect

            cluster = stack.enter_context(connect(str(scheduler)))
        runtime = Runtime(jobs, arguments.get("progress"), cluster, checkpoint)
        yield Fit(method, options, runtime, journal)


def edge_table(model: Model) -> pd.DataFrame:
    """One row per non-zero coefficient, strongest first; ties keep the order of the data."""
    cells = sparse.coo_array(model.coefficients)
    nonzero = cells.data != 0
    rows, columns, weights = cells.row[nonzero], cells.col[nonzero], cells.data[nonzero]
    responses = pd.Index(model.responses, dtype=str)
    broken = {*columns[~np.isfinite(weights)], *np.flatnonzero(~np.isfinite(model.intercepts))}
    if broken:
        raise GrnfitError(
            f"The fit of {quoted(responses[sorted(broken)])} overflowed. Rescale the data."
        )
    strengths = np.abs(weights) * model.predictor_scales[rows] / model.response_scales[columns]
    order = np.lexsort((columns, rows, -strengths))
    sources, earlier_by = np.divmod(rows[order].astype(np.int64), model.lags or 1)
    predictors = pd.Index(model.predictors, dtype=str)
    ends = {"source": predictors[sources], "target": responses[columns[order]]}
    table = pd.DataFrame({**ends, "weight": weights[order], "strength": strengths[order]})
    if model.lags is None or model.lags == 1:
        return table
    return table.assign(lag=earlier_by + min(model.lags, 1))
