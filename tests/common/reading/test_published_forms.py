"""Networks, gene sets, lists, counts and sheets as the programs that make them write them."""

import gzip
import json

import numpy as np
import pandas as pd
import pytest

from grnfit.common import read
from grnfit.common.loading.side_inputs import load_gene_inputs
from grnfit.common.reading import limits
from grnfit.common.reading.formats import source
from grnfit.common.reading.options import ReadOptions
from grnfit.common.reading.side_files.lists import read_gene_sets
from grnfit.common.reading.side_files.networks import as_network, read_network
from grnfit.common.results.evaluation import evaluate
from grnfit.common.results.networks import write_network
from tests.common.reading.cases import refusal
from tests.helpers import grnfit, refused

REGULONS = {"GATA1": ["HBB", "SPI1", "EPOR"], "SPI1": ["EPOR", "LYZ", "HBB", "CD14"]}
PAIRS = [(factor, gene) for factor, genes in REGULONS.items() for gene in genes]
GENES = ["GATA1", "SPI1", "HBB", "EPOR", "LYZ", "CD14"]
ENTREZ = dict(zip(GENES, [2623, 6688, 3043, 2057, 4069, 929], strict=True))
ENSEMBL = {gene: f"ENSG{number:011}" for gene, number in ENTREZ.items()}
DATA = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 6)) * range(1, 7), columns=GENES)
UNSIGNED = dict.fromkeys(PAIRS, 1)
SIGNED = {pair: 1 if pair[0] == "GATA1" else -1 for pair in PAIRS}
WEIGHTED = {pair: (k + 1) / 8 for k, pair in enumerate(PAIRS)}


def edges(path, **options):
    table = read_network(path, ReadOptions(**options), directed=True).edges
    return {(s, t): w for s, t, w in table[["source", "target", "weight"]].to_numpy()}


def edge_list(line, header=""):
    def filled(s, t):
        sign, weight = SIGNED[s, t], WEIGHTED[s, t]
        numbers = {"sn": ENTREZ[s], "tn": ENTREZ[t], "se": ENSEMBL[s], "te": ENSEMBL[t]}
        paper = 20_000_000 + PAIRS.index((s, t))
        return line.format(s=s, t=t, sign=sign, w=weight, paper=paper, **numbers)

    lines = [header, *(filled(*pair) for pair in PAIRS)]
    return "".join(f"{own}\n" for own in lines if own).replace(" ", "\t")


@pytest.mark.parametrize(
    ("line", "header", "expected"),
    [
        ("{s} controls-expression-of {t}", "", UNSIGNED),
        (
            "{s} controls-state {t} Reactome",
            "PARTICIPANT_A INTERACTION_TYPE PARTICIPANT_B DB",
            UNSIGNED,
        ),
        ("{s} targets {t} {w}", "subject predicate object weight", WEIGHTED),
        ("{s} represses {t} {paper}", "", dict.fromkeys(PAIRS, -1)),
        ("{s} {sign} {t}", "", SIGNED),
        ("{s} {w} {t}", "", WEIGHTED),
        ("{s} {sn} {t} {tn}", "", UNSIGNED),
        ("{sn} {s} {tn} {t}", "", UNSIGNED),
        ("{se} {s} {te} {t}", "", UNSIGNED),
        ("{s} {se} {t} {te}", "", UNSIGNED),
        ("{s} {t} {paper}", "", UNSIGNED),
        ("{s} {t} {tn}", "tf target entrez", UNSIGNED),
        ("{s} {t} {sign} B", "tf target mor score", SIGNED),
        ("{t} {s} {w}", "TargetGeneName RegulatorGeneName score", WEIGHTED),
        ("{t} c3 {s}", "gene_symbol gs_cat gs_name", UNSIGNED),
        ("{s}(+) {t} {w}", "TF target importance", WEIGHTED),
        ("{s} {t} {w} 0.5 3 4 5", "a b weight x y z v", WEIGHTED),
    ],
)
def test_edge_lists(write, line, header, expected):
    path = write(edge_list(line, header))
    assert edges(path) == expected
    assert json.loads(grnfit("inspect", path, "--json").stdout)["kind"] == "network"


def test_edge_columns_that_name_no_weight_take_no_count(write):
    assert edges(write(edge_list("{t} {s} 17")), edge_columns="2,1") == UNSIGNED


def test_an_effect_of_zero_is_an_unknown_sign(write):
    path = write("TF,target,effect\nA,B,-1\nA,C,0\n")
    assert edges(path, edge_columns="TF,target,effect") == {("A", "B"): -1, ("A", "C"): 1}


@pytest.mark.parametrize("between", [";", ", ", "|"])
def test_several_targets_in_a_cell(write, between):
    lines = (f"{factor}\t{between.join(genes)}\n" for factor, genes in REGULONS.items())
    assert edges(write("tf\ttargets\n" + "".join(lines))) == UNSIGNED


@pytest.mark.parametrize(
    ("line", "header", "expected"),
    [("{s} {sign} {t}", "source interaction target", SIGNED), ("{s} {w} {t}", "", WEIGHTED)],
)
def test_numbers_in_sif(write, line, header, expected):
    assert edges(write(edge_list(line, header), "a.sif")) == expected


@pytest.mark.parametrize(
    "form", ["{}({})", "{}({}),", "{}_({})", "{} ({})", "{}_extended_{}/+_(45g)", "{}_{}_+"]
)
def test_a_regulon_is_its_regulator_with_a_sign(write, form):
    names = {factor: form.format(factor, sign) for factor, sign in zip(REGULONS, "+-", strict=True)}
    lines = (f"{names[tf]}\ttf={tf}\t" + "\t".join(own) + "\n" for tf, own in REGULONS.items())
    assert edges(write("".join(lines), "a.gmt")) == SIGNED
    given = as_network([(names[factor], gene) for factor, gene in PAIRS]).edges
    assert given["weight"].tolist() == list(SIGNED.values())
    listed = write("\n".join(names.values()).replace(",", ""))
    assert load_gene_inputs(DATA, listed).regulators == list(REGULONS)


def test_a_network_among_regulons_keeps_their_names():
    assert as_network([("A(+)", "B(+)")]).genes == ["A(+)", "B(+)"]


@pytest.mark.parametrize(
    "line",
    [
        "{name}\t{genes}",
        "{name}\t{name}\t{genes}",
        "{name}\t\t{genes}",
        "{name}\tna\tscore=1.5\tnes=3\t{genes}",
        "{name}\tna\t{commas}",
        "{name}\t{weighted}",
        "{name}\tbound by it\t{weighted}",
    ],
)
def test_gene_sets(write, said, line):
    def filled(name, genes):
        weighted = "\t".join(f"{gene},1.0" for gene in genes)
        return line.format(
            name=name, genes="\t".join(genes), commas=",".join(genes), weighted=weighted
        )

    path = write("\n".join(filled(*each) for each in REGULONS.items()), "a.gmt")
    assert read_gene_sets(path) == REGULONS
    assert not said.warnings


def test_gene_sets_that_share_no_gene(write, said):
    accessions = "a\tAT1G01010\tAT1G01020\nb\tAT2G01010\tAT2G01020\n"
    assert read_gene_sets(write(accessions))["b"] == ["AT2G01010", "AT2G01020"]
    assert read_gene_sets(write("a\tna\tARG5,6\tMGI:12\n")) == {"a": ["ARG5,6", "MGI:12"]}
    assert not said.warnings
    read_gene_sets(write("a\tHBB\tEPOR\nb\tLYZ\tCD14\n"))
    assert "descriptions" in said.warnings[0]


@pytest.mark.parametrize("suffix", [".sif", ".gmt"])
def test_exported_names_come_back(tmp_path, suffix):
    names = ["#a", '"b', "sep=;", "x=1", "c,1", "'=d", "e f", "g,"]
    table = pd.DataFrame({"source": names, "target": names[::-1], "weight": 1.0})
    write_network(table, True, path := tmp_path / f"network{suffix}")
    assert list(edges(path)) == list(zip(names, names[::-1], strict=True))


@pytest.mark.parametrize("form", ["{}_HUMAN", "{} 19941826 ChIP-Seq K562", "{}_TARGET_GENES"])
def test_regulators_that_match_nothing_are_pointed_out(said, form):
    prior = [(form.format(factor), gene) for factor, gene in PAIRS]
    load_gene_inputs(DATA, prior=prior)
    evaluate(prior, PAIRS)
    assert "regulators of the prior" in said.warnings[0]
    assert "no regulators in common" in said.warnings[1]


@pytest.mark.parametrize(
    ("line", "header"),
    [
        ("{e},{g}", ""),
        ("{n},{g}", ""),
        ("{e},bZIP,{n},{g}", "id,family,entrez,name"),
        ("{g},{e}", ""),
    ],
)
def test_the_column_of_a_list_that_fits_the_data_is_taken(write, said, line, header):
    lines = (line.format(g=gene, e=ENSEMBL[gene], n=ENTREZ[gene]) for gene in REGULONS)
    path, options = write("\n".join([header, *lines])), ReadOptions(top_variable=2)
    for names in (ENSEMBL if "{e}" in line else ENTREZ), dict(zip(GENES, GENES, strict=True)):
        inputs = load_gene_inputs(DATA.rename(columns=names), path, options=options)
        assert inputs.regulators == [str(names[gene]) for gene in REGULONS]
        assert inputs.data.values.shape[1] == 4
    assert not said.warnings


def test_the_targets_of_an_edge_list_never_stand_for_its_regulators(write):
    path = write(edge_list("{se} {t}", "tf target"))
    assert load_gene_inputs(DATA, path).regulators == [ENSEMBL[gene] for gene in REGULONS]


def test_a_list_that_keeps_nothing_is_refused(write):
    data, listed = write(DATA.to_csv(index_label="sample")), write("MYC\nMAX\n", "tfs.txt")
    options = ["--regulators", listed, "--top-variable", 2, "-o", "-"]
    assert "None of the regulators" in refused("prepare", data, *options)
    assert "None of the regulators" in refusal(data, regulators=listed, top_variable=2)


COUNTS = {"a": [40, 0, 600, 70, 8, 90], "b": [45, 3, 610, 75, 9, 95]}
STAR = (
    "N_unmapped\t9\t9\t9\nN_multimapping\t8\t8\t8\nN_noFeature\t7\t900\t7\nN_ambiguous\t6\t1\t6\n"
)


@pytest.mark.parametrize(
    ("line", "before", "after"),
    [
        ("{e}\t{n}", "", "no_feature\t5\nambiguous\t6\ntoo_low_aQual\t0\nnot_aligned\t0\n"),
        ("{e}\t{n}", "", "_empty\t5\n_ambiguous_readpair_position\t1\n_notaligned\t0\n"),
        ("{e}\t{g}\tprotein_coding\t{n}", "", "__no_feature\t\t\t5\n"),
        ("{e}\t{wrong}\t1\t{n}", STAR, ""),
        ("{e}\t{wrong}\t{n}\t1", STAR, ""),
        ("{e}\t{n}\t{half}\t{half}", STAR, ""),
        ("{e}\t{wrong}\t1\t{n}", "", ""),
    ],
    ids=range(7),
)
def test_count_files(write, line, before, after):
    def body(counts):
        for gene, n in zip(GENES, counts, strict=True):
            yield line.format(e=ENSEMBL[gene], g=gene, n=n, wrong=n + 1, half=n // 2) + "\n"

    paths = [write(before + "".join(body(own)) + after, f"{k}.tab") for k, own in COUNTS.items()]
    values = read(paths).values
    assert values.T.to_dict("list") == COUNTS
    assert list(values) == list(ENSEMBL.values())
    if before:
        assert read(paths[0]).values.iloc[0].tolist() == COUNTS["a"]
        assert read(paths, columns="forward").values.shape == (2, 6)


def test_one_table_of_counts_without_a_header_is_refused(write):
    lines = (f"{ENSEMBL[gene]}\t{gene}\tcoding\t{k}\n" for k, gene in enumerate(GENES))
    assert "Add a header" in refusal(write("".join(lines)), genes_in="rows")


COURSE = "gene,a,b,c,d\nG1,1,2,3,4\nG2,4,3,2,2\n"


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("sample,t,Unit[time unit],age,Unit[time unit]", "{s},{t},{u},8,week"),
        ("sample,age,Unit[time unit],t,Unit[time unit]", "{s},8,week,{t},{u}"),
        ("sample,age,unit,t,scale", "{s},8,week,{t},{u}"),
        ("t_unit,sample,t", "{u},{s},{t}"),
        ("t,units,fastq", "{t},{u},/runs/7/{s}_S1_R1.fastq.gz"),
    ],
)
def test_sheets(write, header, line):
    cells = zip("abcd", (0, 30, 2, 1), ("min", "minutes", "Hour", "day"), strict=True)
    sheet = "\n".join([header, *(line.format(s=s, t=t, u=u) for s, t, u in cells)])
    data = read(write(COURSE), samples=write(sheet, "sheet.csv"), time="t")
    assert data.samples["time"].tolist() == [0, 30, 120, 1440]


def test_two_columns_of_one_heading_must_agree(write):
    sheet = write("sample,time,time\na,0,0\nb,1,2\nc,2,4\nd,3,6\n", "sheet.csv")
    assert "two columns 'time'" in refusal(write(COURSE), samples=sheet)


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ("sample,genotype,tissue\na,wt,liver\nb,ko,lung\n", "sample sheet"),
        ("sample,condition,age,RIN\na,wt,40,7.5\nb,ko,51,8.1\n", "sample sheet"),
        (
            "sample,fastq_1,fastq_2,strandedness\na,a1.fq,a2.fq,auto\nb,b1.fq,b2.fq,auto\n",
            "sample sheet",
        ),
        ("run,organ,strain,layout,reads\nSRR1,gut,b6,one,99\nSRR2,eye,c3,two,87\n", "sample sheet"),
        ("sample,genotype,tissue,HBB,LYZ\na,wt,liver,1.5,2.5\nb,ko,lung,3.5,1.5\n", "expression"),
        ("gene,symbol,a,b\nE1,HBB,1,2\nE2,HBB,3,4\nE3,LYZ,5,7\n", "expression"),
        ("strain,time,rep,HBB\nwt,0,a,1.5\nwt,1,a,2.5\nko,0,b,3.5\nko,1,b,4\n", "expression"),
        (
            "strain,organ,diet,time,HBB\nwt,gut,a,0,1.5\nwt,gut,a,1,2.5\nko,eye,b,2,3.5\n",
            "expression",
        ),
    ],
    ids=range(8),
)
def test_inspect_tells_a_sheet_from_expression(write, content, kind):
    assert json.loads(grnfit("inspect", write(content), "--json").stdout)["kind"] == kind


def test_true_and_false_are_no_gene():
    data = read(DATA.assign(treated=[True, False] * 6))
    assert list(data.values) == GENES
    assert "treated" in data.samples


@pytest.mark.parametrize(
    ("labels", "coded", "doubted"),
    [
        ("1 1 0 0", [1, 1, 0, 0], True),
        ("0 0 1 1", [0, 0, 1, 1], False),
        ("n n t t", [1, 1, 0, 0], False),
    ],
)
def test_classes_that_gsea_would_name_otherwise(write, said, labels, coded, doubted):
    data = read(write(COURSE), response=write(f"4 2 1\n# t n\n{labels}\n", "y.cls"))
    assert data.responses.values["class"].tolist() == coded
    assert any("GSEA" in warning for warning in said.warnings) == doubted


def test_too_large_a_compressed_file_is_refused_before_it_is_held(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**24)
    monkeypatch.setattr(source, "_BYTES_UNMEASURED", 2**20)
    held, block = [], b"1,2,3,4\n" * 2**17
    monkeypatch.setattr(source, "_joined", lambda blocks, _: held.extend(map(len, blocks)) or b"1")
    for packed in gzip.compress(block * 20, 1), gzip.compress(block, 1) * 20:
        assert "more than the limit" in refusal(write(packed), reader=source.read_source)
    assert sum(held) <= 2**22
    source.read_source(write(gzip.compress(block, 1) * 15))
    assert "truncated" in refusal(write(gzip.compress(block * 15)[:-99]), reader=source.read_source)


@pytest.mark.parametrize(
    "content",
    ["```csv\ngene\nGATA1\nSPI1\n```\n", "Factors,\nsymbol,family\nGATA1,GATA\nSPI1,Ets\n"],
)
def test_lists_in_a_fence_or_under_a_title(write, content):
    assert load_gene_inputs(DATA, write(content)).regulators == list(REGULONS)


def test_genes_in_the_last_column_are_pointed_out(write, said):
    path = write("a,b,gene\n1.5,2.5,HBB\n3.5,1.5,LYZ\n")
    read(path)
    assert "--gene-column gene" in said.warnings[0]
    assert read(path, gene_column="gene").values["LYZ"].tolist() == [3.5, 1.5]


def test_a_point_on_any_line_shows_that_commas_group(write):
    sheet = write('sample,time\na,0\nb,1.5\nc,"1,200"\nd,"2,400"\n', "sheet.csv")
    assert read(write(COURSE), samples=sheet).samples["time"].tolist() == [0, 1.5, 1200, 2400]
