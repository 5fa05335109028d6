"""The method as its formulas state it: slow, dense, and built on scikit-learn's path."""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path


def unit(rows):
    centred = rows - rows.mean(axis=-1, keepdims=True)
    return centred / np.linalg.norm(centred, axis=-1, keepdims=True)


def appended_path(x, z, weights, lambda2, steps):
    """lambda1 and the coefficients at each knot, from the lasso path of the appended design."""
    genes = x.shape[1]
    if genes == 0:
        return np.zeros(1), np.zeros((1, 0))
    # scikit-learn's tolerances are absolute, so it gets large values.
    scale = 1e12
    design = np.vstack([x, np.sqrt(lambda2) * np.eye(genes)]) / weights
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        response = np.append(z, np.zeros(genes)) * scale
        alphas, _, path = lars_path(design, response, method="lasso", max_iter=steps)
    coefficients = path.T / weights / scale
    coefficients[np.abs(coefficients) < 1e-14] = 0.0  # what a drop leaves behind
    return 2 * len(design) * alphas / scale, coefficients


def degrees_of_freedom(x, coefficients, lambda2):
    active = x[:, coefficients != 0]
    ridge = active.T @ active + lambda2 * np.eye(active.shape[1])
    return np.trace(active @ np.linalg.solve(ridge, active.T))


def criterion_value(options, samples, candidates, rss, df):
    fit = samples * np.log(rss / samples)
    if options.criterion == "bic":
        return fit + df * np.log(samples)
    aicc = fit + 2 * samples * (df + 1) / (samples - df - 2) if samples - df - 2 > 0 else np.inf
    extension = 2 * options.gamma * df * np.log(max(candidates, 1))
    return aicc + extension * (options.criterion == "eaicc")


def fit_target(course, options, lambda2, target, previous):
    """One iteration for one target: its criterion, and its standardised coefficient by gene."""
    x, z = unit(course.earlier.T).T, unit(course.later[:, target])
    samples, always = len(z), options.self == "always"
    genes = {*course.regulators} - {target} | ({target} if options.self == "free" else set())
    offered = [
        gene for gene in sorted(genes) if previous is None or options.reentry or previous[gene]
    ]
    weights = np.ones(x.shape[1]) if previous is None else 1 / (np.abs(previous) + options.delta)
    weights[course.prior[course.prior[:, 1] == target, 0]] *= options.prior_weight
    projection = np.eye(samples) - always * np.outer(x[:, target], x[:, target])
    design, response = projection @ x[:, offered], projection @ z

    steps = options.max_steps or min(samples // 2, 40)
    _, path = appended_path(design, response, weights[offered], lambda2, steps)
    path *= 1 + lambda2 * options.corrected
    values = [
        criterion_value(
            options,
            samples,
            len(genes),
            np.sum((response - design @ knot) ** 2),
            degrees_of_freedom(design, knot, lambda2) + always,
        )
        for knot in path
    ]
    coefficients = np.zeros(x.shape[1])
    coefficients[offered] = path[np.argmin(values)]
    if always:
        coefficients[target] = x[:, target] @ (z - x @ coefficients)
    return min(values), coefficients


def recursive_fit(course, options):
    """The trace as (lambda2, iteration, SMC, edges), its chosen row, and B in the data's units."""
    trace, kept = [], []
    for lambda2 in options.lambda2:
        last, fits = None, [None] * len(course.targets)
        for iteration in range(1, options.iterations + 1):
            steps = zip(course.targets, fits, strict=True)
            values, fits = zip(
                *(fit_target(course, options, lambda2, *step) for step in steps), strict=True
            )
            trace.append((lambda2, iteration, sum(values), np.count_nonzero(fits)))
            if last is not None and sum(values) > last[0][2] - 1e-8 * len(values):
                break
            last = trace[-1], np.array(fits).T
        kept.append(last)
    row, standardised = min(kept, key=lambda each: each[0][2])
    units = course.later[:, course.targets].std(axis=0) / course.earlier.std(axis=0)[:, None]
    return trace, row, standardised * units
