"""The grid of penalties, and what to say of a point in it."""

from itertools import product
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.messages import note
from .design import NetworkDesign
from .options import Options
from .problem import Problem
from .solver.likelihood import is_unbounded
from .solver.linear import is_singular

# lambda_l times L's typical diagonal, and lambda2, as shares of a gene's weighted sum of squares.
NETWORK_SHARES = (0.01, 0.1, 1.0, 10.0, 100.0)
RIDGE_SHARE = 1e-3
LARGEST_SHARE = 1e13
LASSO_SHARES = np.geomspace(1, 1e-3, 31)  # of the lambda1 that zeroes everything


class Penalties(NamedTuple):
    lambda_l: float
    lambda1: float
    lambda2: float


class Grid(NamedTuple):
    """The values of each penalty, largest first."""

    lambda_l: tuple[float, ...]
    lambda1: tuple[float, ...]
    lambda2: tuple[float, ...]

    def points(self) -> list[Penalties]:
        triples = product(self.lambda_l, self.lambda2, self.lambda1)
        return [Penalties(network, lasso, ridge) for network, ridge, lasso in triples]


def make_grid(design: NetworkDesign, options: Options) -> Grid:
    """With no penalty given, search lambda_l and lambda1 at a small lambda2.

    Once any is given, an absent lambda1 or lambda2 is 0, and an absent lambda_l is searched.
    """
    samples = design.genes.shape[1]
    weights = design.profile().fit(np.zeros(samples)).expansion.weights
    squares = (samples - 1) * float(np.square(weights.roots).mean())
    lambda_l, lambda1, lambda2 = options.lambda_l, options.lambda1, options.lambda2
    if lambda_l is None and lambda1 is None and lambda2 is None:
        lambda2 = (_rounded(RIDGE_SHARE * squares),)
        if not options.test:
            lambda1 = tuple((design.problem(0, 0).largest_lambda1 * LASSO_SHARES).tolist())
    lambda1, lambda2 = lambda1 or (0.0,), lambda2 or (0.0,)
    if lambda_l is None:
        diagonal = design.laplacian.diagonal[design.laplacian.diagonal > 0]
        shares = NETWORK_SHARES if diagonal.size else ()
        lambda_l = tuple(_rounded(share * squares / diagonal.mean()) for share in shares)
        # Zero lets the data reject the network, where another penalty keeps the answer defined.
        if min(lambda1) > 0 or min(lambda2) > 0 or not lambda_l:
            lambda_l += (0.0,)
    _refuse_excess("--lambda-l", max(lambda_l), float(design.laplacian.diagonal.max()) / squares)
    _refuse_excess("--lambda2", max(lambda2), 1 / squares)
    return Grid(*(tuple(sorted(set(each), reverse=True)) for each in (lambda_l, lambda1, lambda2)))


def _refuse_excess(flag: str, value: float, share_per_unit: float) -> None:
    if value * share_per_unit > LARGEST_SHARE:
        raise InputError(
            f"{flag} {value:g} outweighs the data by more than arithmetic can resolve. "
            f"Give at most {LARGEST_SHARE / share_per_unit / 2:.0e}."
        )


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def require_defined(problem: Problem, penalties: Penalties, where: str = "") -> None:
    """Refuse penalties under which infinitely many coefficient vectors fit equally well."""
    if penalties.lambda1 > 0 or penalties.lambda2 > 0 or not is_singular(problem):
        return
    cause = (
        "the network leaves genes, or whole groups of them, without a penalty, and the"
        if penalties.lambda_l > 0
        else "there is no penalty, and the"
    )
    raise InputError(
        f"The coefficients are not defined at lambda_l = {penalties.lambda_l:g}, lambda1 = 0 and "
        f"lambda2 = 0{where}: {cause} {problem.samples:,} samples cannot tell those of "
        f"{problem.size:,} genes apart. Raise --lambda2 above 0 (or --lambda1, without --test), "
        "or give no penalty at all to have them chosen."
    )


def require_bounded(
    problem: Problem, penalties: Penalties, coefficients: np.ndarray, where: str = ""
) -> None:
    """Refuse a fit that larger coefficients would improve without end."""
    if penalties.lambda1 == penalties.lambda2 == 0 and is_unbounded(problem, coefficients):
        raise InputError(
            f"The coefficients grow without bound at lambda_l = {penalties.lambda_l:g}, with "
            f"lambda1 = lambda2 = 0{where}: the genes separate some samples' outcomes perfectly. "
            "Raise --lambda1 or --lambda2 above 0, or give no penalty at all to have them chosen."
        )


def remark_on_choice(grid: Grid, chosen: Penalties) -> None:
    """For a model with genes. Without any, no other penalty would have changed it."""
    if len(grid.lambda_l) > 1 and chosen.lambda_l == 0:
        note("The network did not improve prediction, so lambda_l is 0 and the fit ignores it.")
    for name, value in chosen._asdict().items():
        values = getattr(grid, name)
        if len(values) > 2 and value > 0 and value in (values[0], values[-1]):
            end, beyond = ("largest", "higher") if value == values[0] else ("smallest", "lower")
            note(f"The {end} {name} of the grid was chosen; a {beyond} one might predict better.")
