import numpy as np
import pandas as pd

from grnfit.common.storage import tables


def test_floats_are_written_as_python_writes_them(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "CELLS_PER_CHUNK", 3000)
    random = np.random.default_rng(0)
    spread = random.normal(size=5000) * 10.0 ** random.integers(-25, 25, 5000)
    edges = [0.0, -0.0, 1e-4, 1e9, 1e16, 999_999_999.0, 5e-324, np.inf, -np.inf, np.nan]
    numbers = np.r_[spread, spread.round(), spread.round(2), edges].tolist()
    table = pd.DataFrame({"x": numbers, "name": "\N{GREEK SMALL LETTER ALPHA},b", "n": 3})
    tables.write_table(table, tmp_path / "t.csv")
    expected = [f'{"" if x != x else repr(x)},"\N{GREEK SMALL LETTER ALPHA},b",3' for x in numbers]
    assert (tmp_path / "t.csv").read_text("utf-8").splitlines() == ["x,name,n", *expected]
