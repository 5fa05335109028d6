import math

import pandas as pd
import pytest

from grnfit.common import InputError
from grnfit.common.matrices.folds import assign_folds, folds_from_labels

SAMPLES = pd.Index(["a", "b", "c", "d"])


@pytest.mark.parametrize(("samples", "folds"), [(10, 5), (11, 3), (7, 7), (542, 5)])
def test_sample_i_is_in_fold_ceil_ik_over_n(samples, folds):
    expected = [math.ceil(i * folds / samples) - 1 for i in range(1, samples + 1)]
    assert assign_folds(samples, folds).tolist() == expected
    shuffled = assign_folds(samples, folds, seed=0).tolist()
    assert shuffled != expected == sorted(shuffled)


def test_more_folds_than_samples_are_refused():
    with pytest.raises(InputError, match="--folds 5"):
        assign_folds(4, 5)


def test_labels_are_matched_by_name():
    labels = pd.Series({"d": "x", "c": "y", "b": "y", "a": "z"})
    assert folds_from_labels(labels, SAMPLES).tolist() == [2, 1, 1, 0]


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (pd.Series({"a": 1, "b": 2, "c": 1}), "No fold is given for 'd'"),
        (pd.Series([1, 2, 1, 2, 1], list("abcda")), "'a' more than once"),
        ([1, 2, None, 1], "No fold is given for 'c'"),
        ([1, 1, 1, 1], "at least 2 folds"),
        ([1, 2], "2 fold labels for 4 samples"),
    ],
)
def test_bad_labels_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        folds_from_labels(labels, SAMPLES)


def test_row_numbers_of_pandas_count_as_names():
    labels = pd.Series([5, 5, 6, 7])
    assert folds_from_labels(labels, pd.Index(["3", "0", "2", "1"])).tolist() == [2, 0, 1, 0]
    unnamed = pd.Index(["1", "2", "3", "4"])
    assert folds_from_labels(labels[::-1], unnamed).tolist() == [0, 0, 1, 2]
    assert folds_from_labels(labels, SAMPLES).tolist() == [0, 0, 1, 2]
