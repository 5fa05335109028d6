"""Signs that the samples are not what a fit assumes: independent, of one batch, and alike."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ..loading.regression import Regression
from ..matrices.covariates import Covariates
from ..matrices.scaling import centre
from ..messages import quoted, warn
from ..reading.annotations import ALWAYS_LEVELS, labels_in
from ..reading.formats.frames import as_texts

FEWEST_SAMPLES = 8
MOST_SAMPLES, MOST_GENES = 400, 1000  # enough to see a sign, at a cost that does not grow
SUBJECT = re.compile(r"(patient|subject|donor|individual|participant|mouse|animal)[\W_]*(id|name)?")
ROTATIONS = 12


def check_study(
    data: Regression,
    covariates: Covariates,
    *,
    resampled: bool,
    grouped: bool,
    used: Collection[str | None] = (),
) -> None:
    """``resampled`` says that folds or resamples are drawn, and ``grouped`` that the user said how.

    ``used`` are further annotations that the fit knows of.
    """
    genes, responses = (each.values for each in data)
    if len(genes) - covariates.values.shape[1] < FEWEST_SAMPLES:
        return
    x = some_genes(genes.to_numpy(), covariates.values)
    y = _standardised(responses.to_numpy(), covariates.values)
    known = [*covariates.coding, *responses, *used]
    unused = data.predictors.samples.drop(columns=known, errors="ignore").apply(_as_levels)
    subjects = [name for name in unused if SUBJECT.fullmatch(str(name).lower())]
    if resampled and not grouped:
        _check_repeats(x, genes.index, unused[subjects])
    _check_annotations(x, y, unused.drop(columns=subjects), covariates.values)
    graded = [len(np.unique(column)) > 3 for column in responses.to_numpy()[:, :MOST_GENES].T]
    if not check_outlier(x, genes.index, "the genes") and any(graded):
        values = _standardised(responses.to_numpy()[:, np.flatnonzero(graded)], covariates.values)
        where = "the responses" if values.shape[1] > 1 else "the response"
        check_outlier(values, genes.index, where)


def _as_levels(cells: pd.Series) -> pd.Series:
    if cells.dtype.kind in "fiu":
        return cells
    return pd.Series([label or None for label in labels_in(as_texts(cells))], cells.index, object)


def some_genes(values: np.ndarray, covariates: np.ndarray | None = None) -> np.ndarray:
    return _standardised(values[:, :: 1 + values.shape[1] // MOST_GENES], covariates)


def _standardised(values: np.ndarray, covariates: np.ndarray | None) -> np.ndarray:
    centred = centre(values, covariates)
    return (centred.values / centred.lengths)[:, ~centred.constant]


def _check_repeats(x: np.ndarray, names: pd.Index, subjects: pd.DataFrame) -> None:
    harm = "That makes errors look too small and genes too sure."
    for name, cells in subjects.items():
        if 1 < cells.nunique() < cells.count():
            warn(f"Several samples share a value of '{name}'. {harm} Give --fold-by {name}.")
            return
    if (pair := _near_copies(x[:MOST_SAMPLES])) is not None:
        warn(
            f"Many samples are near copies of another, such as {quoted(names[pair])}. {harm} If "
            "they share a patient or a culture, name that annotation with --fold-by."
        )


def _near_copies(x: np.ndarray) -> list[int] | None:
    """The closest pair, if samples are much closer to their neighbours than after a rotation.

    Mixing the samples by a random rotation keeps the genes' correlations, and undoes the copies.
    """
    if x.shape[1] < 5:
        return None
    samples = len(x)
    x = x - x.mean(axis=0)
    products, random = x @ x.T, np.random.default_rng(0)

    def angles(products: np.ndarray) -> np.ndarray:
        lengths = np.sqrt(np.maximum(products.diagonal(), 1e-300))
        return 1 - products / np.outer(lengths, lengths) + 9 * np.eye(samples)

    def closeness(products: np.ndarray) -> float:
        return float(np.log(max(np.quantile(angles(products).min(axis=1), 0.25), 1e-12)))

    # A rotation keeps the eigenvalues and draws new vectors, so one draw serves in many orders.
    sizes = np.sqrt(np.linalg.eigvalsh(products).clip(0))
    vectors = np.linalg.qr(random.normal(size=products.shape))[0]
    vectors -= vectors.mean(axis=0)
    rotated = (vectors * random.permutation(sizes) for _ in range(ROTATIONS))
    null = [closeness(each @ each.T) for each in rotated]
    if closeness(products) > np.mean(null) - max(0.4, 5 * np.std(null)):
        return None
    return sorted(divmod(int(np.argmin(angles(products))), samples))


def _check_annotations(
    x: np.ndarray, y: np.ndarray, unused: pd.DataFrame, covariates: np.ndarray
) -> None:
    for name, cells in unused.items():
        if (basis := _basis(str(name), cells, covariates)) is None or not (x.size and y.size):
            continue
        width, free = basis.shape[1], len(x) - covariates.shape[1] - 1
        of_genes, of_responses = (np.square(basis.T @ each).sum(axis=0) for each in (x, y))
        # The share of a column that so many random directions explain has a beta distribution.
        levels = 0.01 / unused.shape[1] / y.shape[1], 0.01
        from scipy.special import betainccinv

        for_responses, for_genes = betainccinv(width / 2, (free - width) / 2, levels)
        moved = int((of_genes > for_genes).sum())
        share, is_response = of_responses.max(), of_responses.max() > 1 - 1e-6
        if share > max(for_responses, 0.1) and not is_response and moved > 1 + 0.04 * x.shape[1]:
            warn(
                f"The annotation '{name}' explains {share:.0%} of a response, and moves "
                f"{moved / x.shape[1]:.0%} of the genes, which may be selected for that alone. "
                f"Unless it is the effect that you study, add it to --covariates."
            )


def _basis(name: str, cells: pd.Series, covariates: np.ndarray) -> np.ndarray | None:
    """Orthonormal columns for what an annotation adds to the covariates, unless it has too many."""
    if cells.dtype.kind in "fiu" and name.lower() not in ALWAYS_LEVELS:
        columns = cells.fillna(cells.mean()).to_numpy(float)[:, None]
    elif cells.nunique() <= (len(cells) - covariates.shape[1]) / 3:
        columns = pd.get_dummies(cells, dummy_na=True).to_numpy(float)
    else:
        return None
    if not np.isfinite(columns).all() or not (columns := _standardised(columns, covariates)).size:
        return None
    basis, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, sizes > 1e-8]


def check_outlier(values: np.ndarray, samples: pd.Index, where: str) -> bool:
    """Warn of one sample that is far from the others. ``values`` are standardised columns."""
    if len(values) < FEWEST_SAMPLES or not values.size:
        return False
    # In units of the other samples' spread, since an outlier inflates its own column's.
    size = len(values)
    worst = int(np.argmax(np.square(values).sum(axis=1)))
    others = centre(np.delete(values, worst, axis=0))
    if others.constant.mean() > 0.5:
        return False
    scaled = ((values - others.means) / others.lengths)[:, ~others.constant]
    distances = np.sqrt(np.square(scaled).sum(axis=1))
    rest = np.delete(distances, worst)
    if distances[worst] < 2 * rest.max():
        return False
    from scipy.special import stdtrit  # slow to import, and most runs end above

    if distances[worst] < rest.mean() - 1.3 * stdtrit(size - 2, 0.01 / size) * rest.std():
        return False
    warn(
        f"The sample '{samples[worst]}' lies far from the rest in {where}, "
        f"{distances[worst] / rest.max():,.1f} times as far out as any other, and can make a "
        f"result on its own. Check it, and compare with a run that has --drop {samples[worst]}."
    )
    return True
