import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd

from grnfit import grace, renet
from grnfit.common import load, read
from grnfit.common.loading.datasets import as_dataset
from grnfit.common.results import profiles
from grnfit.common.results.profiles import take_profiles
from tests.helpers import ROOT, grnfit, refused

STORED = Path(__file__).with_name("profiles_v1")  # never write it again


def restored(rounded):
    steps = (rounded.high - rounded.low)[:, None] / 255
    return pd.DataFrame((rounded.low[:, None] + rounded.levels * steps).T, columns=rounded.names)


def assert_rounded(rounded, expected):
    expected = expected[rounded.names].reset_index(drop=True)
    assert ((restored(rounded) - expected).abs() <= np.ptp(expected.to_numpy(), axis=0) / 500).all(
        axis=None
    )


def test_a_run_keeps_the_genes_that_have_an_edge_and_the_coded_response(tmp_path):
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 9))).add_prefix("g")
    labels = (data["g3"] > 0).map({True: "ill", False: "well"}).rename("state")
    result = grace.fit(data, labels, family="binomial", positive="ill", lambda_l=0, lambda1=15)
    result.save(tmp_path)
    kept = load(tmp_path).profiles
    assert kept.genes.names.tolist() == result.edges["source"].tolist() == ["g3"]
    assert_rounded(kept.genes, data)
    assert restored(kept.responses)["state"].tolist() == (labels == "ill").tolist()


def test_a_long_course_is_drawn_in_stretches_that_keep_their_pairs(monkeypatch):
    monkeypatch.setattr(profiles, "MOST_SAMPLES", 100)
    course = pd.DataFrame({"time": np.arange(600) % 200, "series": np.repeat(list("abc"), 200)})
    course["g"] = np.random.default_rng(0).normal(size=600)
    course = course.rename(index="s{}".format)
    kept = take_profiles(as_dataset(course.sample(frac=1, random_state=0)), pd.Index(["g"]))
    samples = pd.DataFrame(kept.samples)
    assert (kept.total, len(samples)) == (600, 100)
    assert_rounded(kept.genes, course.loc[samples["name"]])
    later = samples[samples["earlier"] >= 0]
    earlier = samples.iloc[later["earlier"]]
    assert len(later) >= 90
    assert (earlier["time"] + 1).tolist() == later["time"].tolist()
    assert earlier["series"].tolist() == later["series"].tolist()


def test_links_give_each_chain_its_times(tmp_path):
    (tmp_path / "data.csv").write_text("sample,g\nb,1\na,2\nc,3\nd,4\nalone,5\n")
    (tmp_path / "sheet.csv").write_text(
        "condName,prevCol,del.t\na,NA,NA\nb,a,5\nc,b,10\nd,b,20\nalone,NA,NA\n"
    )
    dataset = read(tmp_path / "data.csv", samples=tmp_path / "sheet.csv")
    samples = pd.DataFrame(take_profiles(dataset, pd.Index(["g"])).samples).set_index("name")
    assert samples["time"].dropna().to_dict() == {"a": 0, "b": 5, "c": 15, "d": 25}
    assert set(samples["series"].drop("alone")) == {"a"}


def test_a_run_opens_without_the_file_and_the_report_refuses_half_of_it(tmp_path):
    renet.fit(read(ROOT / "data/example/expression.csv"), lambda2=0.1).save(tmp_path)
    path = tmp_path / "profiles.json"
    stored = json.loads(path.read_text())
    stored["genes"]["levels"] = stored["genes"]["levels"][:400]
    path.write_text(json.dumps(stored))
    assert len(load(tmp_path).edges)  # only the report reads them
    assert "profiles.json is damaged" in refused("report", tmp_path)
    path.unlink()
    assert load(tmp_path).profiles is None


def test_stored_profiles_come_back_from_a_run_and_from_shards(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    grnfit("merge", tmp_path / "1", tmp_path / "2", "-o", tmp_path / "merged")
    course = pd.read_csv(STORED / "course.csv")
    for run in "run", "merged":
        kept = load(tmp_path / run).profiles
        assert len(kept.genes.names) == 5
        assert kept.samples["time"] == course["time"].tolist()
        assert_rounded(kept.genes, course)


def test_a_run_keeps_the_other_names_of_predictors_and_responses(tmp_path):
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 20))).add_prefix("s")
    ids, symbols = [f"ENSG{n}" for n in range(4)], ["TP53", "MYC", "JUN", "FOS"]
    values.assign(gene_id=ids, symbol=symbols).set_index("gene_id")[:2].to_csv(tmp_path / "x.csv")
    values.assign(symbol=symbols, gene_id=ids).set_index("symbol")[2:].to_csv(tmp_path / "y.csv")
    files = tmp_path / "x.csv", tmp_path / "y.csv"
    grnfit("mrce", *files, "--lambda1", 1, "--lambda2", 0.1, "-o", tmp_path)
    expected = {"ENSG0": "TP53", "ENSG1": "MYC", "JUN": "ENSG2", "FOS": "ENSG3"}
    assert load(tmp_path).profiles.other_names == expected
