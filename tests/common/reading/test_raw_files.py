"""Further files of each kind of fault, and their look-alikes, which must pass without a word."""

import numpy as np
import pandas as pd
import pytest

from grnfit.common import InputError, read
from grnfit.common.loading.datasets import as_dataset
from grnfit.common.names import near_miss, strip_version
from grnfit.common.reading.joining import file_names
from grnfit.common.reading.options import collecting_advice

GENES = pd.Index([f"G{k}" for k in range(40)], name="gene")


def levels(*samples):
    """Log-expression, with genes in rows."""
    rng = np.random.default_rng(len(samples))
    values = rng.normal(8, 2, (40, 1)) + rng.normal(0, 0.5, (40, len(samples)))
    return pd.DataFrame(values, GENES, list(samples)).round(3)


def advice_on(path, **options):
    with collecting_advice() as advice:
        read(path, **options)
    return advice[0] if advice else {}


def course(write, **columns):
    values = np.random.default_rng(0).normal(size=(len(next(iter(columns.values()))), 2))
    table = pd.DataFrame(columns).join(pd.DataFrame(values, columns=["A", "B"]))
    return write(table.rename_axis("sample").rename("s{}".format).to_csv())


PLAIN = levels(*(f"s{k}" for k in range(6)))


@pytest.mark.parametrize(
    ("others", "advice"),
    [
        ({"{}_TPM": PLAIN, "{}_count": (2**PLAIN).round()}, {"columns": "*_TPM"}),
        ({"sd.{}": PLAIN / 20, "FPKM.{}": PLAIN}, {"columns": "FPKM.*"}),
        ({"{} value": PLAIN, "{} flag": (PLAIN > 8) * 1}, {"columns": "* value"}),
        ({"{}Signal": PLAIN, "{}StdErr": PLAIN / 30}, {"columns": "*Signal"}),
        ({"{} (raw)": 2**PLAIN, "{} (expr)": PLAIN}, {"columns": "* (expr)"}),
        ({"{}": PLAIN, "{}_se": PLAIN / 30}, {"drop": "*_se"}),
        ({"{}_ctrl": PLAIN, "{}_drug": PLAIN.set_axis(PLAIN.columns[::-1], axis=1)}, {}),
        ({"{}_0h": PLAIN, "{}_2h": PLAIN + 1}, {}),
        ({"{}_rep1": PLAIN, "{}_rep2": PLAIN + 1}, {}),
    ],
)
def test_families_of_measures_are_told_from_families_of_samples(write, others, advice):
    columns = {form.format(name): others[form][name] for name in PLAIN for form in others}
    path = write(pd.DataFrame(columns).to_csv())
    assert advice_on(path) == advice
    if advice:
        assert read(path, **advice).values.T.equals(PLAIN)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("txStart", np.arange(40) * 15_000 + 100_000),
        ("gc", np.linspace(0.3, 0.6, 40)),
        ("no", np.arange(1, 41)),
        ("avg", PLAIN.mean(axis=1).round(2)),
        ("exons", np.arange(40) * 7 % 11),
    ],
)
@pytest.mark.parametrize("place", [0, 6])
def test_a_column_unlike_the_samples_is_pointed_out(write, heading, cells, place):
    table = PLAIN.copy()
    table.insert(place, heading, cells)
    path = write(table.to_csv())
    assert advice_on(path) == {"drop": heading}
    assert read(path, drop=heading).values.T.equals(PLAIN)


def test_a_sample_with_a_name_of_its_own_is_a_sample(write, said):
    read(write(levels("control", "s1", "s2", "s3", "s4", "s5").to_csv()))
    assert not said.warnings


@pytest.mark.parametrize(
    "columns",
    [
        {"nCount_RNA": range(5000, 5600, 100)},
        {"row": range(6)},
        {"animal": [7, 8] * 3, "time": [0, 0, 1, 1, 2, 2]},
    ],
)
def test_a_column_unlike_the_genes_is_pointed_out(write, columns):
    path = write(PLAIN.T.rename_axis("sample").assign(**columns).to_csv())
    with collecting_advice() as advice:
        read(path)
    assert {"drop": next(iter(columns))} in advice


def test_numbered_samples_under_the_wrong_heading_are_pointed_out(write):
    table = levels("ctrl_1", "ctrl_2", "heat_1", "heat_2")[:4].set_axis(
        ["MYC", "FOS", "JUN", "ATF3"]
    )
    assert advice_on(write(table.rename_axis("sample").to_csv())) == {"genes_in": "rows"}
    assert advice_on(write(table.T.rename_axis("gene").to_csv())) == {"genes_in": "columns"}
    assert advice_on(write(table.rename_axis("gene").to_csv())) == {}


def test_times_of_day_are_pointed_out(write, said):
    read(course(write, time=["08:00", "20:00", "08:00", "20:00"]))
    assert "times of day" in said.warnings[0]


def test_levels_of_an_index_are_no_genes():
    frame = PLAIN.T.set_index(pd.Index(range(3, 9), name="plate"), append=True)
    assert as_dataset(frame).values.columns.tolist() == GENES.tolist()


def test_columns_and_drop_choose_genes_and_samples(write):
    path = write("sample,A1,A2,B1,age\nx,1,2,3,40\nbad,oops,5,6,50\ny,7,8,9,60\nz,1,1,1,9\n")
    data = read(path, columns="A*", drop=["bad", "A2"])
    assert data.values.to_dict() == {"A1": {"x": 1, "y": 7, "z": 1}}
    assert data.samples["age"].tolist() == [40, 60, 9]
    with pytest.raises(InputError, match=r"--drop C\*: nothing of that name"):
        read(path, drop="bad,C*")
    kept = read(write("gene,WT_1,KO_1,x\nA,1,2,3\nB,4,5,6\n"), columns="WT_*,KO_*")
    assert kept.values.index.tolist() == ["WT_1", "KO_1"]


@pytest.mark.parametrize(
    ("names", "pattern", "times"),
    [
        ("wild_type_0h_A wild_type_30min_A wild_type_2h_A", "wild_type_{time}_A", [0, 30, 120]),
        ("liver.ZT0 liver.ZT4 lung.ZT8", "{group}.{time}", [0, 4, 8]),
        ("day1-m1 day3-m1 day7-m1 day1-m2 day3-m2", "{time}-m{replicate}", [1, 3, 7, 1, 3]),
        ("wt_0_r1 wt_15_r1 wt_60_r1 ko_0_r1", "{group}_{time}_r1", [0, 15, 60, 0]),
        ("P1_D0 P1_D7 P1_D14 P2_D0 P2_D7", "P{group}_{time}", [0, 7, 14, 0, 7]),
        ("heat0.5h heat1h heat2h", "heat{time}", [0.5, 1, 2]),
        ("D0 D1 D3 D7", "{time}", [0, 1, 3, 7]),
        ("D1 D2 D3 D4", None, None),
        ("liver_1 liver_2 liver_3 lung_1", None, None),
        ("MCF7 T47D HT29 A549", None, None),
    ],
)
def test_a_pattern_is_proposed_for_names_that_hold_times(write, names, pattern, times):
    path = write(levels(*names.split()).to_csv())
    advice = advice_on(path)
    assert advice.get("name_pattern") == pattern
    assert times is None or read(path, **advice).samples["time"].tolist() == times


def test_a_pattern_finds_the_time_and_must_match_every_name(write):
    path = write(levels("wild_type_0h_S1", "ko_2h_S2").to_csv())
    samples = read(path, name_pattern="{strain}_{time}_S*").samples
    assert samples[["strain", "time"]].to_numpy().tolist() == [["wild_type", 0], ["ko", 2]]
    assert read(path, name_pattern="{sample}_S*").values.index[1] == "ko_2h"
    with pytest.raises(InputError, match="does not match the whole of 'ko_2h_S2'"):
        read(path, name_pattern="wild_{rest}")


@pytest.mark.parametrize(
    ("names", "doubted"),
    [
        ("T98 CT26 T24", True),
        ("1001 1002 1005 1010", True),
        ("3 1 2 4 5", True),
        ("T0 T15 T30", False),
        ("0 30min 1h 2h", False),
        ("T0 T30min T2h", False),
        ("0 15 30 60", False),
    ],
)
def test_names_that_may_be_labels_are_doubted(write, names, doubted):
    assert (advice_on(write(levels(*names.split()).to_csv())) == {"time": "none"}) == doubted


@pytest.mark.parametrize(
    ("columns", "times"),
    [
        ({"time": [30, 1, 2], "units": ["min", "h", "hours"]}, [30, 60, 120]),
        ({"time_min": [15, 30, "1h"]}, [15, 30, 60]),
        ({"time (min)": [0, 30, None], "time (h)": [None, None, 2]}, [0, 30, 120]),
        ({"time": ["45min", "1h30min", "1 h 45 min"]}, [45, 90, 105]),
        ({"time": ["12:00:00", "1 days 06:00:00", "1900-01-02 00:00:00"]}, [720, 1800, 2880]),
        ({"time": ["720 min", "1,440 min", "10,080 min"]}, [720, 1440, 10080]),
        ({"time": ["0,5", "1,125", "2"]}, [0.5, 1.125, 2]),
        ({"time": ["H0", "H12", "D1"]}, [0, 12, 24]),
    ],
)
def test_units_count_wherever_they_are_written(write, columns, times):
    samples = read(course(write, **columns)).samples
    assert (samples["time"].tolist(), samples["series"].nunique()) == (times, 1)


@pytest.mark.parametrize(
    "columns",
    [
        {"time": [15, 30, "1h", "2h"]},
        {"time": [0, 30, 1, 2], "unit": ["min", "min", "Std.", "Std."]},
    ],
)
def test_a_time_whose_unit_is_in_doubt_is_pointed_out(write, said, columns):
    read(course(write, **columns))
    assert "unit" in said.warnings[0]


@pytest.mark.parametrize(
    ("columns", "advice"),
    [
        ({"time": [0, 0, 1, 1, 2, 2], "mouse": list("ababab")}, {"series": "mouse"}),
        ({"time": [1, 2, 3, 4, 5, 6], "branch": [1, 2, 1, 2, 2, 1]}, {"series": "branch"}),
        ({"time": [0, 1, 2] * 2, "mouse": list("abbbaa")}, {"series": "mouse"}),
        ({"time": [0, 1, 2] * 2, "mouse": list("aaabbb"), "run": list("xyxyxy")}, {}),
        ({"time": [1, 2, 3, 4, 5, 6], "phase": list("aaabbb")}, {}),
        (
            {"pseudotime1": [1, 2, None], "pseudotime2": [1, None, 3]},
            {"time": "pseudotime1,pseudotime2"},
        ),
        ({"hour": [0, 2, 4]}, {"time": "hour"}),
        ({"age": ["0 d", "2 d", "4 d"]}, {"time": "age"}),
        ({"age": ["40 y", "52 y", "61 y"]}, {}),
        ({"timepoint": [1, 2, 3], "label": ["0h", "12h", "2h"]}, {"time": "label"}),
        ({"timepoint": [1, 2, 3], "label": ["0h", "2h", "12h"]}, {}),
    ],
)
def test_an_annotation_that_marks_the_courses_is_asked_about(write, columns, advice):
    assert advice_on(course(write, **columns)) == advice


def test_repeated_rows_of_a_sheet_must_agree_only_in_the_columns_used(write):
    data = write("gene,a,b,c\nA,1,2,3\nB,3,4,5\n")
    sheet = write("sample,lane,time\na,1,0\na,2,0\nb,1,5\nc,1,9\n", "sheet.csv")
    assert read(data, samples=sheet).samples["time"].tolist() == [0, 5, 9]
    with pytest.raises(InputError, match="its 'lane' is '1' and '2'"):
        read(data, samples=sheet, center_by="lane")


@pytest.mark.parametrize(
    ("wanted", "available", "hint"),
    [
        ("NM_000546 NM_002467", "NM_000546.6 NM_002467.6 NM_1.1", "--strip-versions"),
        ("1-a 2-b", "X1.a X2.b", "check.names"),
        ("GRCh38_JUN GRCh38_TP53 GRCh38_MYC", "MYC TP53", "'GRCh38_*'"),
        ("JUN|3725 MYC|4609 TP53|7157", "MYC TP53", "'*|*'"),
        ("wt_S1_L001 ko_S2_L001", "wt ko", "'{sample}_S*'"),
        ("s1.CEL s2.CEL s10.CEL", "s1 s2 s10", "--columns '*.CEL'"),
        ("s1 s2 s10", "s1.bam s2.bam s10.bam", "in the sample sheet"),
        ("S1 S2", "S01 S02", "zeros"),
        ("MYC FOS", "ENSG1_MYC ENSG2_FOS", "part of the other"),
        ("G1 G2", "G10 G20 G30", ""),
        ("MYC FOS", "MYCN FOSB JUN", ""),
    ],
)
def test_names_that_almost_match_are_explained(wanted, available, hint):
    found = near_miss(wanted.split(), available.split(), samples=True)
    assert hint in found
    assert bool(found) == bool(hint)


def test_only_accessions_lose_a_version():
    names = ["ENSG00000141510.17", "ENSG00000182378.14_PAR_Y", "H3.3", "RP11-34P13.7"]
    assert list(map(strip_version, names)) == [
        "ENSG00000141510",
        "ENSG00000182378_PAR_Y",
        *names[2:],
    ]


def test_a_column_names_the_genes_wherever_it_stands(write, said):
    path = write("a,b,symbol\n1,2,MYC\n3,4,\n5,6,A///B\n7,8,NA\n9,1,nan\n")
    values = read(path, gene_column="symbol").values
    assert values.to_dict() == {"MYC": {"a": 1, "b": 2}, "nan": {"a": 9, "b": 1}}
    assert "left out 3" in " ".join(said.notes)


@pytest.mark.parametrize(
    ("corner", "rows", "columns", "genes_in"),
    [
        ("Sample", "ENSG01 ENSG02", "liver lung", "rows"),
        ("sample", "MYC FOS", "0h 2h 4h", "rows"),
        ("cell", "MYC FOS", "AAACCTGAGAAACCAT-1 AAACCTGAGAAACCGC-1", "rows"),
        ("gene", "SRR001 SRR002", "MYC FOS", "columns"),
        ("probe", "liver lung", "1007_s_at 1053_at", "columns"),
        ("time", "MYC FOS", "0 10 20", "rows"),
        ("sample", "a b", "T1 T2 T3", "columns"),
    ],
)
def test_names_outweigh_the_first_heading(write, corner, rows, columns, genes_in):
    table = pd.DataFrame(1.5, pd.Index(rows.split(), name=corner), columns.split())
    assert read(write(table.to_csv())).decisions["genes_in"] == genes_in


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        ("lib01.tsv lib11.tsv", "lib01 lib11"),
        ("x/wt_counts.txt.gz y/ko_counts.txt.gz", "wt ko"),
        ("out/wt/quant.sf out/ko/quant.sf", "wt ko"),
        ("a.csv b.tsv", "a.csv b.tsv"),
    ],
)
def test_files_are_named_less_what_they_share(paths, names):
    assert file_names(paths.split()) == names.split()


def test_files_of_one_sample_need_no_header(write):
    paths = [write("A\t1\nB\t2\n__no_feature\t9\n", "x.txt"), write("C\t5\nA\t3\n", "y.txt")]
    with pytest.raises(InputError, match="2 missing values"):
        read(paths)
    assert read(paths, missing="drop-genes").values.to_dict() == {"A": {"x": 1, "y": 3}}


def test_one_column_of_each_file_can_be_chosen(write):
    header = "Name\tLength\tTPM\tNumReads\n"
    paths = [write(f"{header}A\t9\t1.5\t{k}\nB\t9\t2.5\t7\n", f"s{k}.sf") for k in (1, 2)]
    assert read(paths, columns="NumReads").values["A"].to_dict() == {"s1": 1, "s2": 2}
    assert read(paths, columns="TPM", drop="s1").values.index.tolist() == ["s2"]


def test_each_file_with_times_is_a_series_or_several(write):
    paths = [
        write("time_h,A\n0,1\n1,2\n0,3\n1,4\n", "heat.csv"),
        write("Time (min),A\n0,5\n30,6\n", "cold.csv"),
        write("gene,0min,45min\nA,7,8\n", "salt.csv"),
    ]
    samples = read(paths).samples
    assert samples["series"].tolist()[::2] == ["heat/1", "heat/2", "cold", "salt"]
    assert samples["time"].tolist()[1::2] == [60, 60, 30, 45]
