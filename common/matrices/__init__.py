"""Datasets to arrays: lagged pairs, matched predictors and responses, scales and folds."""
