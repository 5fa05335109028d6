import json
from pathlib import Path

import igraph
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import average_precision_score

from grnfit import renet
from grnfit.common import InputError, load
from tests.helpers import grnfit, refused, table_bytes
from tests.regulons.ranking.tables import matrix_of, regulons

# Written once, and never again: they must open in every later release.
STORED = Path(__file__).parents[2] / "regulons/ranking/stored_v1"


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("regulons")
    table, regulators = regulons()
    table.assign(batch=["a", "b"] * 40).to_csv(folder / "data.csv", index_label="sample")
    (folder / "tfs.txt").write_text("\n".join(regulators))
    return [
        "rank",
        folder / "data.csv",
        "--regulators",
        folder / "tfs.txt",
        "--covariates",
        "batch",
    ]


@pytest.fixture(scope="module")
def run(command):
    summary = grnfit(*command, "-o", command[1].with_name("run")).stdout
    assert "same-time, as the samples form no time course" in summary
    assert "295 edges from 5 regulators to 60 targets" in summary
    return command[1].with_name("run")


def test_the_folder_holds_what_python_returns(run):
    table, regulators = regulons()
    result = renet.rank(
        table.assign(batch=["a", "b"] * 40), regulators=regulators, covariates="batch"
    )
    for name, expected in result.tables.items():
        pd.testing.assert_frame_equal(load(run).tables[name], expected)
    assert list(result.ranking) == ["source", "target", "score", "sign", "same_time", "replication"]
    assert result.to_networkx().number_of_edges() == 295
    strengths = np.linalg.norm(matrix_of(result.ranking), axis=1)
    hubs = result.regulators.sort_values("regulator")["hub_score"]
    np.testing.assert_allclose(hubs, strengths / strengths.mean())


def test_there_is_nothing_to_predict_with(command, run, tmp_path):
    assert "nothing to predict with" in refused(
        "predict", run, command[1], "-o", tmp_path / "p.csv"
    )
    with pytest.raises(InputError, match="nothing to predict with"):
        load(run).predict(regulons()[0])


@pytest.mark.parametrize("targets", [60, 2])
def test_shards_give_the_same_bytes_and_must_be_of_one_run(command, tmp_path, targets):
    (tmp_path / "targets.txt").write_text("\n".join(regulons()[0].columns[-targets:]))
    options = ["--top", 40, "--targets", tmp_path / "targets.txt"]
    command = [*command, *options]
    grnfit(*command, "-o", tmp_path / "whole")
    shards = [tmp_path / str(number) for number in (1, 2, 3)]
    for shard in shards:
        grnfit(*command, "--shard", f"{shard.name}/3", "-o", shard)
    grnfit("merge", *shards, "-o", tmp_path / "merged")
    assert table_bytes(tmp_path / "merged") == table_bytes(tmp_path / "whole")
    grnfit(*command[:4], *options, "--shard", "1/3", "-o", shards[0])
    assert "from another run: its input" in refused("merge", *shards, "-o", tmp_path / "mixed")


@pytest.mark.parametrize("annotated", [False, True])
def test_evaluate_keeps_to_the_candidates(run, tmp_path, annotated):
    scores = matrix_of(load(run).ranking).stack()
    scores = scores[scores > 0]
    gold = [("R0", "R0_1"), ("R0", "R1_2"), ("R1", "R1_2"), ("R2", "R0"), ("R0_1", "R4_4")]
    pd.DataFrame(gold, columns=["source", "target"]).to_csv(tmp_path / "gold.csv", index=False)
    if annotated:
        scores = scores.loc[["R0", "R1", "R2"], ["R0_1", "R1_2", "R0"]]
    printed = grnfit("evaluate", run, tmp_path / "gold.csv", "--json", *["--annotated"] * annotated)
    found = json.loads(printed.stdout)
    assert (found["candidates"], found["true_edges"]) == (len(scores), 4)
    assert found["aupr"] == pytest.approx(average_precision_score(scores.index.isin(gold), scores))
    (tmp_path / "targets.txt").write_text("R0\nR1_2\n")
    printed = grnfit("evaluate", run, tmp_path / "gold.csv", "--targets", tmp_path / "targets.txt")
    assert "3 true edges among 9 candidate pairs" in printed.stdout


def test_exports_read_back(run, tmp_path):
    best = load(run).ranking.head(30)
    for suffix in "tsv", "gmt", "graphml":
        assert not grnfit("export", run, "--top", 30, "-o", tmp_path / f"best.{suffix}").stderr
    table = pd.read_csv(tmp_path / "best.tsv", sep="\t")
    assert list(table) == ["TF", "target", "importance"]
    pd.testing.assert_frame_equal(table, best.iloc[:, :3].set_axis(list(table), axis=1))
    lines = [line.split("\t") for line in (tmp_path / "best.gmt").read_text().splitlines()]
    assert {name: genes for name, _, *genes in lines} == best.groupby("source")["target"].agg(
        list
    ).to_dict()
    graph = igraph.Graph.Read_GraphML(str(tmp_path / "best.graphml"))
    named = [[graph.vs[end]["name"] for end in edge.tuple] for edge in graph.es]
    assert named == best[["source", "target"]].to_numpy().tolist()
    assert "--top" in grnfit("export", run, "-o", tmp_path / "all.gmt").stderr
    assert "no q-values" in refused("export", run, "--max-q", 0.1, "-o", tmp_path / "q.sif")
    assert "is the ranking" in refused("export", run, "--table", "edges", "-o", tmp_path / "e.sif")


def test_the_stored_run_opens_and_is_reported(tmp_path):
    result = load(STORED / "run")
    for name in "ranking", "regulators", "targets", "trace", "activities", "precision_recall":
        stored = pd.read_csv(STORED / f"run/{name}.csv", dtype={"sample": str})
        pd.testing.assert_frame_equal(result.tables[name].fillna(np.nan), stored)
    grnfit("report", STORED / "run", "-o", tmp_path / "report.html")
    for figure in "ranked_network", "precision_recall", "hubs":
        assert f'id="figure-{figure}"' in (tmp_path / "report.html").read_text()


def test_the_stored_shards_merge_into_the_stored_run(tmp_path):
    grnfit("merge", STORED / "2", STORED / "1", "-o", tmp_path)
    for name, table in load(STORED / "run").tables.items():
        pd.testing.assert_frame_equal(load(tmp_path).tables[name], table)


def test_a_list_of_symbols_is_led_to_their_column_and_told_of_faint_regulators(tmp_path):
    counts = pd.DataFrame(np.random.default_rng(0).poisson(90, (9, 12))).add_prefix("s")
    counts.iloc[0] //= 30
    counts.insert(0, "symbol", [f"abc{number}" for number in range(9)])
    counts.rename(index="SPAC{}".format).to_csv(tmp_path / "counts.csv", index_label="gene_id")
    (tmp_path / "tfs.txt").write_text("abc0\nabc1\nabc2\nabsent\n")
    command = "rank", tmp_path / "counts.csv", "--regulators", tmp_path / "tfs.txt", "-o", tmp_path
    assert "3 of the 4 genes" in (message := refused(*command))
    assert "Give --gene-column symbol" in message
    done = grnfit(*command, "--gene-column", "symbol", "--min-mean", 10)
    assert "--gene-column" not in done.stderr
    assert "--min-mean 10 drops the regulator 'abc0'" in done.stdout
