"""Small files, and ways to look at what was read from them."""

import io

import h5py
import numpy as np
import openpyxl
import pytest
from scipy import sparse

from grnfit.common import InputError, read
from grnfit.common.matrices.pairs import lagged_pairs

CLEAN = "sample,time,A,Bé\ns1,0,1.5,-2\ns2,10,2.25,0.125\ns3,20,3,4e-3\n"
VALUES = {"A": [1.5, 2.25, 3], "Bé": [-2, 0.125, 0.004]}


def columns(dataset):
    return dataset.values.to_dict("list")


def refusal(*arguments, reader=read, **options):
    with pytest.raises(InputError) as caught:
        reader(*arguments, **options)
    return str(caught.value)


def pairs(dataset):
    """Each lagged pair, as the values of the first gene."""
    first = dataset.values.iloc[:, 0].to_numpy()
    earlier, later = lagged_pairs(dataset, fewest=0)
    return list(zip(first[earlier].tolist(), first[later].tolist(), strict=True))


def course(times, series=None):
    """A time course whose gene A is the row's number; a time of None is a blank line."""
    lines, row = ["time,series,A" if series else "time,A"], 0
    for time in times:
        label = [series[row]] if series else []
        lines.append("" if time is None else ",".join(map(str, [time, *label, row])))
        row += time is not None
    return "\n".join(lines) + "\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def h5ad(values, samples, genes, layout="dense", **obs):
    """An AnnData file, as its specification lays it out; text columns are categorical."""
    text = h5py.string_dtype()
    with h5py.File(stream := io.BytesIO(), "w") as file:
        if layout == "dense":
            file["X"] = values
        else:
            matrix = getattr(sparse, layout)(np.asarray(values))
            group = file.create_group("X")
            group.attrs.update({"encoding-type": layout, "shape": matrix.shape})
            group.update(data=matrix.data, indices=matrix.indices, indptr=matrix.indptr)
        for key, names, annotations in (("obs", samples, obs), ("var", genes, {})):
            frame = file.create_group(key)
            frame.attrs["_index"] = "_index"
            frame.attrs.create("column-order", list(annotations), dtype=text)
            frame.create_dataset("_index", data=names, dtype=text)
            for name, cells in annotations.items():
                if isinstance(cells[0], str):
                    levels, codes = np.unique(cells, return_inverse=True)
                    frame.create_dataset(f"{name}/categories", data=levels.tolist(), dtype=text)
                    frame[f"{name}/codes"] = codes
                else:
                    frame[name] = cells
    return stream.getvalue()


SERIES_MATRIX = """!Series_title\t"A study"
!Sample_title\t"one"\t"two"\t"three"
!Sample_characteristics_ch1\t"hours: 0 h"\t"hours: 2 h"\t"strain: wt"
!Sample_characteristics_ch1\t"strain: wt"\t"strain: wt"\t"hours: 4 h"
!Sample_characteristics_ch1\t"weight: 20"\t"weight: 22.5"\t"weight: 19"
!series_matrix_table_begin
"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"
"A"\t1.5\t2.25\t3
"Bé"\t-2\t0.125\t0.004
!series_matrix_table_end
"""

SOFT = """^DATASET = GDS1
^SUBSET = GDS1_1
!subset_description = 1 h
!subset_sample_id = GSM3
!subset_type = time
^SUBSET = GDS1_2
!subset_description = 30 min
!subset_sample_id = GSM1,GSM2
!subset_type = time
!dataset_table_begin
ID_REF\tIDENTIFIER\tGSM1\tGSM2\tGSM3\tGene ID
A\ta\t1.5\t2.25\t3\t17
Bé\tb\t-2\t0.125\t0.004\t18
!dataset_table_end
"""

GCT_2 = "#1.2\n2\t3\nName\tDescription\ts1\ts2\ts3\nA\t7\t1.5\t2.25\t3\nBé\t8\t-2\t0.125\t0.004\n"
GCT_3 = (
    "#1.3\n2\t3\t1\t1\nid\tentrez\ts1\ts2\ts3\ntime\tna\t0\t10\t20\n"
    "A\t7\t1.5\t2.25\t3\nBé\t8\t-2\t0.125\t0.004\n"
)
