"""What modelling the errors' covariance gains, and whether the short cuts change the answer."""

import logging

import numpy as np
from sklearn.linear_model import LassoCV

from grnfit import mrce
from grnfit.data.mrce import simulate
from grnfit.data.options import Chains
from tests.bench.harness import print_table
from tests.mrce.oracles import correlated_data, plain_alternation

REPLICATES = 10
PROBLEMS = 300


def separate_lassos(x, y):
    lasso = LassoCV(cv=5, alphas=20, eps=0.01, max_iter=10_000)
    return np.column_stack([lasso.fit(x, response).coef_ for response in y.T])


def model_errors(settings, seed):
    """trace (B - B*)' Cov(x) (B - B*) of each method: its excess squared error on a new sample."""
    made = simulate(settings, seed)
    x, y, truth = (table.to_numpy() for table in made[:3])
    places = np.arange(settings.predictors)
    covariance = settings.predictor_correlation ** np.abs(places - places[:, None])
    estimates = [
        separate_lassos(x, y),
        mrce.fit(x, y, omega=np.eye(settings.responses), jobs=1).coefficients.to_numpy(),
        mrce.fit(x, y, jobs=1).coefficients.to_numpy(),
    ]
    return [np.sum((b - truth) * (covariance @ (b - truth))) for b in estimates]


def model_error_table():
    rows = []
    for predictors in (20, 100):
        for correlation in (0.0, 0.5, 0.9):
            settings = Chains(50, predictors, 20, 2 / predictors, error_correlation=correlation)
            errors = np.array([model_errors(settings, seed) for seed in range(REPLICATES)])
            means, spreads = errors.mean(axis=0), errors.std(axis=0, ddof=1) / REPLICATES**0.5
            cells = [f"{mean:.2f} ({sd:.2f})" for mean, sd in zip(means, spreads, strict=True)]
            rows.append([predictors, correlation, *cells, f"{means[2] / means[0]:.2f}"])
    methods = ["Separate lassos", "Lassos with one penalty", "mrce", "mrce / separate"]
    title = f"Model error, n = 50, q = 20: mean (standard error) of {REPLICATES} data sets"
    print_table(title, ["p", "Error correlation", *methods], rows)


def distance_from_plain(seed):
    rng = np.random.default_rng([seed, 1])
    samples, responses = rng.choice([25, 40, 60]), rng.choice([3, 6, 12])
    predictors = int(samples * rng.choice([0.2, 0.5, 1.0, 1.5, 2.5]))
    correlation, density = rng.choice([0.3, 0.7, 0.9]), rng.choice([2, 4]) / predictors
    x, y = correlated_data(seed, samples, predictors, responses, correlation, density)
    lambda1, lambda2 = 10 ** rng.uniform(-1.2, 0), rng.uniform(1.0, 3.0) / samples**0.5
    ours = mrce.fit(x, y, lambda1=lambda1, lambda2=lambda2).coefficients.to_numpy()
    return np.abs(ours - plain_alternation(x, y, lambda1, lambda2)[0]).max()


def agreement_table():
    distances = np.array([distance_from_plain(seed) for seed in range(PROBLEMS)])
    same = distances[distances < 1e-3]
    header = ["Random problems", "Same stationary point", "Largest difference among those"]
    row = [PROBLEMS, len(same), f"{same.max():.0e}"]
    print_table("Coefficients against the plain alternation's", header, [row])


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    model_error_table()
    agreement_table()
