import pytest

from grnfit.common.loading.regression import as_regression
from grnfit.common.matrices.covariates import as_covariates
from grnfit.common.messages import open_journal
from grnfit.common.running.study_checks import check_study
from tests.study_designs import study


def warnings_of(frame, covariates=None, grouped=False):
    data = as_regression(frame, "y")
    with open_journal() as journal:
        adjusted = as_covariates(data.predictors, covariates)
        check_study(data, adjusted, resampled=True, grouped=grouped)
    return " ".join(journal.warnings)


def test_clean_studies_are_left_in_peace():
    assert sum(bool(warnings_of(study(seed))) for seed in range(40)) <= 2


@pytest.mark.parametrize(
    ("flaw", "remedy"), [("copies", "--fold-by"), ("batch", "'batch'"), ("outlier", "--drop s17")]
)
def test_each_flaw_is_named_with_its_remedy(flaw, remedy):
    assert sum(remedy in warnings_of(study(seed, flaw)) for seed in range(20)) >= 18


def test_the_remedy_ends_the_warning():
    assert not warnings_of(study(0, "batch"), covariates="batch")
    frame = study(0, "copies")
    assert not warnings_of(frame, grouped=True)
    patients = [f"p{row // 2}" for row in range(len(frame))]
    assert "--fold-by Patient_ID" in warnings_of(frame.assign(Patient_ID=patients))
