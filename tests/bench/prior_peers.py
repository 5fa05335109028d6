"""What ``rank --prior`` is compared with. Each returns scores as regulators by hidden targets."""

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler


def labels_of(prior):
    return (pd.crosstab(prior["target"], prior["source"]) > 0).astype(float)


def size(data, prior, hidden):
    return pd.DataFrame(dict.fromkeys(hidden, labels_of(prior).sum()))


def recipe(data, prior, hidden):
    """Two kernel ridge regressions in five folds, and a logistic regression on six features."""
    values = (data.values - data.values.mean()).to_numpy()
    vectors, lengths, _ = np.linalg.svd((values / np.linalg.norm(values, axis=0)).T, False)
    eigenvalues = lengths[lengths > 1e-6] ** 2
    flat = vectors[:, lengths > 1e-6] * np.sqrt(
        eigenvalues / (eigenvalues + 2 * eigenvalues.mean())
    )
    flat /= np.linalg.norm(flat, axis=1, keepdims=True)

    table = labels_of(prior)
    known, regulators, new = map(data.values.columns.get_indexer, (*table.axes, hidden))
    labels, squares = table.to_numpy(), (flat @ flat[regulators].T) ** 2
    squares[regulators, np.arange(len(regulators))] = 0
    evidence = squares**0.5 / squares.mean(axis=1)[:, None] ** 0.25 / squares.mean(axis=0) ** 0.125

    def features(train, genes):
        own, rows = labels[train], flat[known[train]]
        within, between = rows @ rows.T, flat[genes] @ rows.T
        columns = [np.log1p(own.sum(axis=0)), evidence[genes]]
        for kernel, ridge in (lambda d: d, 2), (lambda d: d.clip(0) ** 3, 0.5):
            system = kernel(within) + ridge * np.eye(len(own))
            predicted = kernel(between) @ np.linalg.solve(system, own - own.mean(axis=0))
            columns += [predicted, predicted / own.std(axis=0).clip(1e-9)]
        return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 6)

    folds = list(KFold(5, shuffle=True, random_state=0).split(known))
    model = make_pipeline(StandardScaler(), LogisticRegression(solver="newton-cholesky")).fit(
        np.concatenate([features(train, known[test]) for train, test in folds]),
        np.concatenate([labels[test].ravel() for _, test in folds]),
    )
    scores = model.predict_proba(features(slice(None), new))[:, 1]
    return pd.DataFrame(scores.reshape(len(new), -1).T, table.columns, hidden)
