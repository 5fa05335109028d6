"""The one reader: files as biologists have them in, validated pandas objects out.

Commands call the ``read_*`` functions on paths (``-`` is standard input). A ``fit`` calls the
``as_*`` functions on what it is given, which costs little for what a reader returned. Bad input
raises ``InputError``; files, decisions and doubts go to the journal.

A file passes through three stages: ``formats`` parses it into a ``Table`` of cells, ``layout``
finds its genes, samples and times, and ``cleaning`` validates the values into a ``Dataset``.
"""

from typing import TYPE_CHECKING

from ..lazy import lazy_exports
from .options import ReadOptions

if TYPE_CHECKING:
    from .dataset import Dataset
    from .expression import as_dataset, read, read_dataset
    from .fold_files import read_folds
    from .lists import read_gene_list, read_gene_sets
    from .matrices import read_matrix
    from .names import match_names
    from .networks import as_network, read_network
    from .pairs import lagged_pairs
    from .regression import as_regression, as_two_tables, read_regression, read_two_tables

__getattr__ = lazy_exports(
    __name__,
    Dataset=".dataset",
    as_dataset=".expression",
    as_network=".networks",
    as_regression=".regression",
    as_two_tables=".regression",
    lagged_pairs=".pairs",
    match_names=".names",
    read=".expression",
    read_dataset=".expression",
    read_folds=".fold_files",
    read_gene_list=".lists",
    read_gene_sets=".lists",
    read_matrix=".matrices",
    read_network=".networks",
    read_regression=".regression",
    read_two_tables=".regression",
)
