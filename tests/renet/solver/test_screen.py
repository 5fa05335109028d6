import os
import platform
import subprocess
import sys

import numpy as np
import pytest

from grnfit.common.numerics.vectors import padded_copy
from grnfit.renet.solver.screen import load_weights, make_design, make_screen, run_screen, set_probe
from grnfit.renet.solver.simd import LANES
from tests.helpers import ROOT


def passed(columns, residuals, levels, weights):
    """Which genes the screen lets through, as (lanes, genes)."""
    design = make_design(columns)
    screen = make_screen(design, weighted=True)
    load_weights(screen, design.order, weights)
    for lane, residual in enumerate(padded_copy(residuals)):
        set_probe(screen, lane, residual, levels[lane] / design.max_length, 1e-12)
    run_screen(screen, design.rounded, 0, len(columns))
    return (screen.hits[np.argsort(design.order)] >> np.arange(LANES)[:, None] & 1).astype(bool)


@pytest.mark.parametrize("samples", [5, 64, 1001])
def test_genes_on_their_bound_pass_and_those_clearly_inside_do_not(samples):
    random = np.random.default_rng(samples)
    columns = random.normal(size=(101, samples))
    residuals = random.normal(size=(LANES, samples)) * np.logspace(-6, 3, LANES)[:, None]
    # Signs alone round the same way in every sample, the worst case; parallel vectors give the
    # largest sums.
    columns[:40], residuals[:20] = np.sign(columns[:40]), np.sign(columns[:20])
    columns /= np.linalg.norm(columns, axis=1, keepdims=True)
    sizes, levels = np.abs(residuals @ columns.T), random.uniform(0.1, 10, LANES)
    assert passed(columns, residuals, levels, sizes / levels[:, None]).all()
    inside = sizes + 0.003 * np.linalg.norm(residuals, axis=1, keepdims=True)
    assert not passed(columns, residuals, levels, inside / levels[:, None]).any()


@pytest.mark.skipif(platform.machine() != "x86_64", reason="names an x86 processor")
def test_the_screen_works_without_avx512(tmp_path):
    test = test_genes_on_their_bound_pass_and_those_clearly_inside_do_not.__name__
    script = f"from tests.renet.solver.test_screen import {test}; {test}(64)"
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], env=os.environ | plain, cwd=ROOT, check=True)
