"""A run's activities as AnnData: added to an object, or written as a file of their own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..lazy import import_extra
from ..messages import count, quoted, warn
from ..names import numbered
from ..storage.folder import replacing


def activities_of(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Samples by regulators."""
    if "activities" not in tables:
        raise InputError("This run has no activities; activity and rank --prior measure them.")
    return tables["activities"].set_index("sample").rename_axis(None)


def add_activities(tables: Mapping[str, pd.DataFrame], adata: Any, key: str) -> None:
    if not hasattr(adata, "obsm"):
        raise InputError(f"add_to needs an AnnData object, but got a {type(adata).__name__}.")
    activities, names = activities_of(tables), adata.obs_names
    absent = names[~names.isin(activities.index)]
    if len(absent) == len(names):
        raise InputError(
            f"None of the object's observations ({quoted(names, 3)}) is a sample of the run "
            f"({quoted(activities.index, 3)}). For each cell's activity, run without pseudobulk."
        )
    if len(absent):
        warn(f"The run lacks {count(len(absent), 'observation')}, now NaN: {quoted(absent)}.")
    adata.obsm[key] = activities.reindex(names)


def write_h5ad(tables: Mapping[str, pd.DataFrame], path: Path) -> tuple[int, int]:
    """With h5py, which reading h5ad needs anyway. Returns the shape."""
    h5py = import_extra("h5py", "formats", "Writing an h5ad file")
    activities = activities_of(tables)
    obs = tables.get("annotations", tables["activities"][["sample"]]).set_index("sample")

    def encoded(node: Any, kind: str, version: str = "0.2.0", **attributes: Any) -> Any:
        node.attrs.update({"encoding-type": kind, "encoding-version": version, **attributes})
        return node

    def add_array(group: Any, name: str, cells: np.ndarray) -> None:
        text = h5py.string_dtype() if cells.dtype == object else None
        array = group.create_dataset(name, data=cells, dtype=text)
        encoded(array, "array" if text is None else "string-array")

    def add_frame(group: Any, frame: pd.DataFrame) -> None:
        plain = numbered(["_index", ".", *(name.replace("/", "_") or "_" for name in frame)])
        keys = [f"{name}_{before + 1}" if before else name for name, before in plain[2:]]
        encoded(group, "dataframe", _index="_index")
        group.attrs["column-order"] = np.array(keys, h5py.string_dtype())
        add_array(group, "_index", frame.index.to_numpy(object))
        for key, (_, cells) in zip(keys, frame.items(), strict=True):
            if cells.dtype.kind in "fiub":
                add_array(group, key, cells.to_numpy())
                continue
            codes, levels = pd.factorize(cells, sort=True)
            column = encoded(group.create_group(key), "categorical", ordered=False)
            add_array(column, "codes", codes)
            add_array(column, "categories", levels.to_numpy(object))

    with replacing(path) as draft, h5py.File(draft, "w") as file:
        encoded(file, "anndata", "0.1.0")
        add_array(file, "X", activities.to_numpy(float))
        add_frame(file.create_group("obs"), obs)
        add_frame(file.create_group("var"), pd.DataFrame(index=activities.columns))
    return activities.shape
