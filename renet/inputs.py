"""From named data, gene lists and a prior to a numbered course."""

import hashlib
import json

import numpy as np
import pandas as pd

from ..common.errors import InputError
from ..common.loading.side_inputs import GeneInputs, gene_positions
from ..common.matrices.covariates import as_covariates
from ..common.matrices.pairs import FEWEST_PAIRS, lagged_rows
from ..common.messages import count, note, warn
from ..common.names import match_names
from ..common.reading.side_files.networks import Network
from ..common.running.machine import require_memory
from .problem import LaggedCourse

BYTES_PER_CELL = 48  # of the lagged columns, with the copies that standardising makes


def lagged_course(inputs: GeneInputs, lags: int = 1) -> tuple[pd.Index, LaggedCourse]:
    """The genes' names, and the course. Lists are put in the order of the data."""
    dataset = inputs.data
    rows = lagged_rows(dataset, lags)
    genes, values = dataset.values.columns, dataset.values.to_numpy()
    regulators = gene_positions(inputs.regulators, genes, "regulators")
    targets = gene_positions(inputs.targets, genes, "targets")
    prior = np.empty((0, 2), np.int64)
    if inputs.prior is not None:
        prior = _prior_edges(inputs.prior, genes, regulators, targets)
    # Numbered as they occur in the pairs, so that the order of a file's rows changes nothing.
    samples = pd.factorize(rows.ravel())[0].reshape(rows.shape)
    remedy = f"Keep fewer genes with --top-variable{', or lower --lags' if lags > 1 else ''}."
    require_memory(BYTES_PER_CELL * len(rows) * len(genes) * max(lags, 1), "This fit", remedy)
    sources, later = rows[:, -2::-1] if lags else rows, rows[:, -1]
    covariates = as_covariates(dataset, inputs.covariates, later)
    if len(rows) - len(covariates.names) < FEWEST_PAIRS:
        raise InputError(
            f"--covariates makes {count(len(covariates.names), 'column')}, which leaves too little "
            f"of {count(len(rows), 'lagged pair' if lags else 'sample')} to fit. Adjust for fewer."
        )
    earlier = values[sources].transpose(0, 2, 1).reshape(len(rows), -1)
    names = [" -> ".join(pair) for pair in dataset.values.index.to_numpy(str)[rows[:, -2:]]]
    numbered = earlier, values[later], regulators, targets, prior, samples
    return genes, LaggedCourse(*numbered, covariates, dataset.samples.iloc[later], names)


def fingerprint(genes: pd.Index, course: LaggedCourse) -> str:
    """A digest that is the same wherever, and from whatever file, the same input is read."""
    arrays = [each for each in (*course, course.covariates.values) if isinstance(each, np.ndarray)]
    shapes = [array.shape for array in arrays]
    digest = hashlib.sha256(json.dumps([genes.tolist(), course.covariates.names, shapes]).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array, "<f8").tobytes())
    return digest.hexdigest()


def _prior_edges(
    prior: Network, genes: pd.Index, regulators: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """The distinct edges that the fit can use. A row of weight 0 lists a non-edge."""
    network = prior.edges
    listed = network["weight"].to_numpy() != 0
    ends = [network[end].to_numpy(object)[listed] for end in ("source", "target")]
    if listed.any():
        match_names(pd.unique(np.concatenate(ends)), genes.tolist(), "genes of the prior")
    edges = np.column_stack([genes.get_indexer(names) for names in ends])
    offered = np.isin(edges[:, 0], regulators) | (edges[:, 0] == edges[:, 1])
    edges = np.unique(edges[offered & np.isin(edges[:, 1], targets)], axis=0)
    if len(edges):
        note(f"The prior favours {count(len(edges), 'edge')} from a regulator to a target.")
    else:
        warn(
            "No edge of the prior leads from a regulator to a target, so it has no effect. "
            "Check its direction."
        )
    return edges
