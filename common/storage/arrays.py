"""Named arrays in one checksummed ``.npz`` file, with no pickles."""

import zipfile
from pathlib import Path

import numpy as np

from ..errors import InputError

Arrays = dict[str, np.ndarray]


def save_arrays(path: Path, arrays: Arrays) -> None:
    """Unlike ``numpy.savez``, this stamps no time, so equal arrays give equal bytes."""
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)


def load_arrays(path: Path) -> Arrays:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return {name: archive[name] for name in archive.files}
    except Exception as error:  # damage surfaces as any of a dozen kinds of error
        raise InputError(f"{path} is missing or damaged ({error}).") from error
