"""The coefficient matrix on disk, written without ever being dense in memory."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from scipy import sparse
from threadpoolctl import threadpool_limits

from ..messages import note
from .folder import Style
from .tables import NameCells, distinct_header, write_table

CELLS_PER_ROW_GROUP = 25_000_000
BUFFER_BYTES = 2**19


def write_coefficients(
    matrix: sparse.csr_array,
    predictors: pd.Index,
    responses: Sequence[str],
    folder: Path,
    style: Style,
) -> Path:
    """Write predictors by responses. Return the table whose first column names the predictors.

    Each level of ``predictors`` becomes a column: their names, then any whole numbers.
    """
    if style.is_sparse(len(predictors) * len(responses)):
        from scipy.io import mmwrite

        rows, columns = (style.path(folder, f"coefficients.{axis}") for axis in ("rows", "columns"))
        with (folder / "coefficients.mtx").open("wb") as file, threadpool_limits(1):
            mmwrite(file, matrix, symmetry="general")
        write_table(predictors.to_frame(index=False), rows, style.escape)
        write_table(pd.DataFrame({"response": responses}), columns, style.escape)
        note(
            f"The matrix is in coefficients.mtx, with its names in {rows.name} and {columns.name}; "
            "--matrix dense writes a table instead."
        )
        return rows
    path = style.path(folder, "coefficients")
    if style.format == "parquet":
        _write_dense_parquet(matrix, predictors, responses, path)
    else:
        _write_dense_text(matrix, predictors, responses, path, style.escape)
    return path


def _write_dense_text(
    matrix: sparse.csr_array, rows: pd.Index, responses: Sequence[str], path: Path, escape: bool
) -> None:
    names = NameCells(path, escape)
    separator = names.separator
    zeros = memoryview((separator + "0").encode() * len(responses))
    matrix = matrix.sorted_indices()
    starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()
    with path.open("wb", buffering=BUFFER_BYTES) as file:
        file.write(separator.join([*map(str, rows.names), *names(responses)]).encode())
        genes, *numbers = map(rows.get_level_values, range(rows.nlevels))
        for row, cells in enumerate(zip(names(genes.tolist()), *numbers, strict=True)):
            file.write(f"\n{separator.join(map(str, cells))}".encode())
            written = 0
            for at in range(starts[row], starts[row + 1]):
                file.write(zeros[2 * written : 2 * columns[at]])
                file.write(f"{separator}{values[at]!r}".encode())
                written = columns[at] + 1
            file.write(zeros[2 * written :])
        file.write(b"\n")
    names.warn_of_escapes()


def _write_dense_parquet(
    matrix: sparse.csr_array, predictors: pd.Index, responses: Sequence[str], path: Path
) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    labels = predictors.to_frame(index=False)
    kinds = [pa.string(), *[pa.int64()] * (labels.shape[1] - 1), *[pa.float64()] * len(responses)]
    headings = [distinct_header([str(label), *responses])[0] for label in labels]
    schema = pa.schema(zip([*headings, *responses], kinds, strict=True))
    step = max(1, CELLS_PER_ROW_GROUP // len(responses))
    with path.open("wb") as file, pq.ParquetWriter(file, schema) as writer:
        for start in range(0, len(predictors), step):
            block = matrix[start : start + step].toarray(order="F")
            columns = [*labels[start : start + step].to_dict("list").values(), *block.T]
            writer.write_table(pa.Table.from_arrays(columns, schema=schema))
