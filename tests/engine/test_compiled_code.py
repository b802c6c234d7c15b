import os
import subprocess
import sys
from collections import namedtuple

import numba
import numpy as np
import pytest

from fjsp_pyg.engine.jit.compile import fingerprint
from fjsp_pyg.env import EnvConfig
from fjsp_pyg.env.features import daniel
from fjsp_pyg.env.features.columns import put, standardise
from fjsp_pyg.env.features.graph import feature_matrix

Wide = namedtuple("Wide", [f"feature_{number}" for number in range(37)])


@numba.njit
def fill(matrix, rows):
    for row in range(len(rows)):
        put(matrix, row, rows[row])
    standardise(matrix, len(rows), len(rows[0]))


def test_a_family_can_have_any_width():
    values, matrix = np.random.default_rng(0).normal(size=(3, 37)), feature_matrix(3, 37)
    fill(matrix, tuple(Wide(*row) for row in values))
    np.testing.assert_allclose(matrix[:3, :37], (values - values.mean(0)) / values.std(0), atol=1e-4)


def test_a_new_feature_joins_no_config_by_itself(monkeypatch):
    before = EnvConfig()
    monkeypatch.setattr(daniel, "OperationFeatures", namedtuple("Longer", ["new", *daniel.OperationFeatures._fields]))
    assert EnvConfig() == before
    assert EnvConfig(operation_features=["new"]).names("operation") == ("new",)


@pytest.mark.parametrize(
    "statement",
    [
        "from renamed.inner.config import SLOPE",
        "from renamed.inner import (\n    other,\n    config,\n)",
        "import renamed.inner.config",
    ],
)
def test_the_compile_cache_notices_a_constant_in_any_imported_file(tmp_path, statement):
    prints = set()
    for slope in (0.2, 0.3):
        root = tmp_path / str(slope) / "renamed"
        (root / "inner").mkdir(parents=True)
        (root / "kernel.py").write_text("from renamed.middle import SLOPE\n")
        (root / "middle.py").write_text(f"{statement}\n")
        (root / "inner/config.py").write_text(f"SLOPE = {slope}\n")
        prints.add(fingerprint(root / "kernel.py", root))
    assert len(prints) == 2


def test_editing_a_reader_compiles_nothing_again(tmp_path):
    prints = set()
    for message in ("one", "other"):
        (root := tmp_path / message / "renamed").joinpath("formats").mkdir(parents=True)
        (root / "kernel.py").write_text("from renamed.formats.tables import read\nfrom renamed import errors\n")
        for name in ("formats/tables.py", "errors.py"):
            (root / name).write_text(f"MESSAGE = {message!r}\n")
        prints.add(fingerprint(root / "kernel.py", root))
    assert len(prints) == 1


@pytest.mark.slow
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again(tmp_path, suffix):
    (tmp_path / "program.py").write_text(
        "from fjsp_pyg.engine.jit.compile import entry\n\n@entry\ndef twice(x):\n    return 2 * x\n\nprint(twice(21))\n"
    )
    settings = {"cwd": tmp_path, "env": os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, "text": True}
    subprocess.check_output([sys.executable, "program.py"], **settings)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(damaged := file.read_bytes()[:30])
    assert subprocess.check_output([sys.executable, "program.py"], **settings) == "42\n"
    assert file.read_bytes() != damaged
