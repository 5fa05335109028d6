"""grace beside glmnet on two classes and on survival times. It needs R with glmnet.

python -m tests.bench.grace_outcomes_study [real] [simulated] [reference]
"""

import importlib.util
import logging
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from grnfit import grace
from grnfit.common.matrices.folds import choose_folds
from grnfit.data.grace import simulate
from grnfit.data.options import Hubs
from grnfit.grace.families import Binomial, Cox
from grnfit.grace.tuning import LASSO_SHARES
from tests.bench.grace_study import summarise
from tests.grace.cases import design_of, random_data, random_outcome, standardised
from tests.helpers import ROOT

FOLDS, REPEATS = 5, 5
SAMPLES, NEW_SAMPLES, GENES = 100, 1000, 500


def has_r(package):
    probe = ["Rscript", "-e", f"find.package('{package}')"]
    return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode


def in_r(task, family, **arrays):
    with tempfile.TemporaryDirectory() as folder:
        for name, values in arrays.items():
            if values is not None:
                np.asarray(values, float).tofile(Path(folder) / name)
        script = Path(__file__).with_name("grace_outcomes.R")
        subprocess.run(["Rscript", script, folder, family, task], check=True, capture_output=True)
        return np.fromfile(Path(folder) / "answer")


def compare(label, data, response, event, held_out, seed, network=None):
    """The AUC or the concordance on ``held_out``, with both tuned on the same folds of the rest."""
    family = "binomial" if event is None else "cox"
    whole = Binomial(response) if event is None else Cox(response, event)
    x, y, new = data[~held_out], response[~held_out], data[held_out]
    status = None if event is None else event[~held_out]
    folds = choose_folds(x.index, FOLDS, None, seed, strata=whole.strata[~held_out])
    options = {"network": network, "normalize": True}
    if network is None:
        largest = design_of(x, y, None, family, status).problem(0, 0).largest_lambda1
        options = {"lambda_l": 0, "lambda1": largest * LASSO_SHARES[:21]}  # as far as glmnet's
    result = grace.fit(x, y, family=family, event=status, fold_labels=folds, **options)
    predictions = (
        result.predict(new).to_numpy()[:, 0],
        in_r("predict", family, genes=x, response=y, event=status, folds=folds, new=new),
    )
    ours, theirs = (
        whole.take(held_out).scores(each, np.zeros(len(new))).popitem()[1] for each in predictions
    )
    return {"Method": label, "grace": ours, "glmnet": theirs, "Difference": ours - theirs}


def real_sets():
    if has_r("multtest"):
        classes, values = np.split(in_r("golub", "binomial"), [38])
        yield "Golub, AUC", pd.DataFrame(values.reshape(38, -1)).add_prefix("g"), classes, None
    if importlib.util.find_spec("sksurv"):
        from sksurv.datasets import load_breast_cancer

        table, outcome = load_breast_cancer()
        genes = table.filter(regex="^X")
        yield "GSE7390, concordance", genes, outcome["t.tdm"], outcome["e.tdm"].astype(float)


def real():
    records = []
    for label, data, response, event in real_sets():
        data = data.set_axis([f"s{row}" for row in range(len(data))])
        strata = response if event is None else event
        outer = choose_folds(data.index, FOLDS, None, 0, strata=strata)
        records += [compare(label, data, response, event, outer == k, k) for k in range(FOLDS)]
    if records:
        summarise("Nested cross-validation, without a network:", records, (3, 3, 3))


def simulated():
    records, held_out = [], np.arange(SAMPLES + NEW_SAMPLES) >= SAMPLES
    for family, label in (("binomial", "Simulated, AUC"), ("cox", "Simulated, concordance")):
        for seed in range(REPEATS):
            made = simulate(Hubs(held_out.size, GENES, family=family), seed)
            event = None if made.event is None else made.event.to_numpy(float)
            outcome = made.response.to_numpy(float), event
            records.append(compare(label, made.expression, *outcome, held_out, seed, made.network))
    summarise("New samples of simulated hubs, with the true network:", records, (3, 3, 3))


def reference():
    """Write the small problem, and glmnet's answers at lambda1 = 4, that the tests keep."""
    values, signal = random_data(0, 30, 40, shared=0.5)
    data = pd.DataFrame(values.round(1)).add_prefix("g")
    outcomes = {family: random_outcome(0, signal, family) for family in ("binomial", "cox")}
    arrays = {"genes": standardised(data), "lambda": [4 / 60]}
    answers = {
        family: in_r("exact", family, response=response, event=event, **arrays)
        for family, (response, event) in outcomes.items()
    }
    folder = ROOT / "tests" / "grace"
    pd.DataFrame(answers, data.columns).to_csv(folder / "glmnet.csv", float_format="%.8g")
    data = data.assign(
        y=outcomes["binomial"][0], time=outcomes["cox"][0], status=outcomes["cox"][1]
    )
    data.to_csv(folder / "glmnet_data.csv", index=False, float_format="%g")


if __name__ == "__main__":
    logging.getLogger("grnfit").setLevel(logging.ERROR)
    for part in (sys.argv[1:] or ("real", "simulated")) if has_r("glmnet") else ():
        {"real": real, "simulated": simulated, "reference": reference}[part]()
