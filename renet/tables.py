"""From the fitted blocks to the result. One process and ``grnfit merge`` both end here."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from ..common.dataset import Learnt
from ..common.matrices.scaling import Scale, to_data_units
from ..common.messages import count, note, quoted, warn
from ..common.results.networks import graph_table
from ..common.results.profiles import Profiles
from ..common.results.result import Result
from ..common.running.checkpoint import Arrays
from ..common.running.fitting import Fit, Model, Outcome
from .lagged.significance import ranking_table
from .options import Options
from .problem import Scales
from .solver.recursion import ChosenPass, choose_pass

KKT_TOLERANCE = 1e-6


class CourseSummary(NamedTuple):
    """All that the result needs to know of the data."""

    predictors: list[str]
    targets: list[str]
    pairs: int
    scales: Scales
    learnt: Learnt
    covariates: list[str]
    regulators: int | None  # shards of 0.1.0 lack these two
    profiles: Profiles | None  # only the first shard has them


def assemble(
    fitting: Fit[Options], summary: CourseSummary, fitted: Arrays, scored: Arrays | None = None
) -> Result:
    """``fitted`` holds the joined blocks of all targets, and ``scored`` those of ``--rank``."""
    options, choice = fitting.options, choose_pass(fitted["criteria"])
    outcome, ranking = _outcome(summary, fitted, choice, options), None
    if scored is not None:
        ranking = ranking_table(scored, summary.predictors, summary.targets, options.resamples)
        selected = {**outcome.selected, "permutations": int(scored["permutations"][0])}
        outcome = replace(outcome, selected=selected)
    chosen = fitted["edges"][:, 0] == np.ravel_multi_index(choice.best, choice.totals.shape)
    _, targets, sources = fitted["edges"][chosen].T
    shape = len(summary.scales.predictor_means), len(summary.targets)
    standardised = sparse.coo_array((fitted["coefficients"][chosen], (sources, targets)), shape)
    result = fitting.finish(
        _model(summary, standardised, options.lags),
        outcome,
        summary.learnt,
        summary.profiles,
        trace=_trace_table(fitted, choice, options),
        paths=_paths_table(summary, fitted, choice, options) if options.full_trace else None,
        ranking=ranking,
        graph=None if options.lags else _mutual_pairs(summary, standardised),
    )
    return replace(result, regulators_offered=summary.regulators)


def _model(summary: CourseSummary, standardised: sparse.coo_array, lags: int) -> Model:
    scales = summary.scales
    earlier = Scale(scales.predictor_means, scales.predictor_lengths)
    later = Scale(scales.target_means, scales.target_lengths)
    estimates = to_data_units(standardised, earlier, later)
    names = summary.predictors, summary.targets
    model = Model(*names, *estimates, earlier.lengths, later.lengths, lags=lags)
    slopes = scales.predictor_slopes, scales.target_slopes
    return model.adjusted(summary.covariates, scales.covariate_means, *slopes)


def _mutual_pairs(summary: CourseSummary, standardised: sparse.coo_array) -> pd.DataFrame:
    """The pairs of genes that each chose the other, with the mean of their two coefficients."""
    names = pd.Index(summary.targets, dtype=str)
    sources = names.get_indexer(pd.Index(summary.predictors))[standardised.row]
    edges = pd.DataFrame({"low": sources, "high": standardised.col, "b": standardised.data})
    reverse = edges.rename(columns={"low": "high", "high": "low"})
    pairs = edges[sources < standardised.col].merge(reverse, on=["low", "high"], sort=True)
    weights = (pairs["b_x"] + pairs["b_y"]).to_numpy() / 2
    return graph_table(names, pairs["low"].to_numpy(), pairs["high"].to_numpy(), weights)


def _outcome(
    summary: CourseSummary, fitted: Arrays, choice: ChosenPass, options: Options
) -> Outcome:
    grid_place, iteration = choice.best
    pairs = summary.pairs - len(summary.covariates)
    names, max_steps = np.array(summary.targets, object), options.steps_for(pairs)
    cut_short = fitted["cut_short"][:, grid_place, : iteration + 1].any(axis=1)
    if options.criterion == "bic" and max_steps > pairs // 2:
        warn(
            f"Paths of {max_steps} steps on {summary.pairs} pairs can approach a perfect fit, "
            "which bic then prefers. Lower --max-steps, or use --criterion eaicc."
        )
    elif cut_short.any():
        note(
            f"{count(int(cut_short.sum()), 'target')} chose the last step allowed "
            f"({quoted(names[cut_short], 3)}); --max-steps above {max_steps} may add regulators."
        )
    residuals = fitted["kkt_residuals"][:, grid_place, iteration]
    inexact = ~(residuals <= KKT_TOLERANCE)
    if inexact.any():
        warn(
            f"The optimality conditions of {quoted(names[inexact])} hold only to "
            f"{residuals.max():.1e}, and the tolerance is {KKT_TOLERANCE:.0e}. Their regulators "
            "are nearly collinear: raise --lambda2 or lower --max-steps."
        )
    lambda2 = options.lambda2[grid_place]
    selected = {"lambda2": lambda2, "iteration": iteration + 1, "max_steps": max_steps}
    return Outcome(selected, choice.totals[choice.best], not inexact.any(), residuals.max())


def _trace_table(fitted: Arrays, choice: ChosenPass, options: Options) -> pd.DataFrame:
    grid_places, iterations = np.nonzero(choice.reached)
    edges = np.bincount(fitted["edges"][:, 0], minlength=choice.totals.size)
    columns = {
        "lambda2": np.array(options.lambda2)[grid_places],
        "iteration": iterations + 1,
        "criterion": choice.totals[choice.reached],
        "edges": edges[choice.reached.ravel()],
        "selected": (grid_places == choice.best[0]) & (iterations == choice.best[1]),
    }
    return pd.DataFrame(columns)


def _paths_table(
    summary: CourseSummary, fitted: Arrays, choice: ChosenPass, options: Options
) -> pd.DataFrame:
    """The knots of the iterations in the trace, by target, then lambda2, iteration and step."""
    knots = fitted["knots"]
    rows = np.flatnonzero(choice.reached.ravel()[knots[:, 0]])
    rows = rows[np.argsort(knots[rows, 1], kind="stable")]
    passes, targets, steps, selected = knots[rows].T.astype(np.int64)
    grid_places, iterations = np.divmod(passes, options.iterations)
    values = fitted["knot_values"][rows].T
    columns = {
        "target": pd.Index(summary.targets, dtype=str)[targets],
        "lambda2": np.array(options.lambda2)[grid_places],
        "iteration": iterations + 1,
        "step": steps,
        **dict(zip(("lambda1", "df", "rss", "criterion"), values, strict=True)),
        "selected": selected.astype(bool),
    }
    return pd.DataFrame(columns)
