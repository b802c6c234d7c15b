import json
import os
import shutil
import subprocess
import sys

import pytest

from tests.helpers import EXAMPLE, QUICK_TRAINING, ROOT, run_command


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The files that a build reads, in a repository of their own."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("fjsp_pyg", "conf"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.cfg", "pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = [
        "git",
        "-C",
        folder,
        "-c",
        "user.name=test",
        "-c",
        "user.email=test@example.invalid",
        "-c",
        "commit.gpgsign=false",
    ]
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Copy"]):
        subprocess.run([*git, *command], check=True)
    return folder


def pip(command, *arguments):
    subprocess.run(
        [sys.executable, "-m", "pip", command, "-q", "--no-deps", "--no-index", "--no-build-isolation", *arguments],
        check=True,
    )


def files_in(folder):
    return {
        path.relative_to(folder) for path in folder.rglob("*") if path.is_file() and "__pycache__" not in path.parts
    }


@pytest.mark.parametrize("route", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_is_complete_and_solves_and_trains(source, tmp_path, route):
    if route == "wheel":
        pip("wheel", "--wheel-dir", tmp_path, source)
    pip("install", "--target", tmp_path / "site", next(tmp_path.glob("*.whl"), f"git+{source.as_uri()}"))
    package = tmp_path / "site/fjsp_pyg"
    assert files_in(package) == files_in(source / "fjsp_pyg") | {"conf" / path for path in files_in(source / "conf")}
    settings = {
        "cwd": tmp_path,
        "env": os.environ | {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(tmp_path / "cache")},
    }
    program = "from fjsp_pyg.experiments.hydra_app import CONF; print(CONF)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True, **settings).strip() == str(
        package / "conf"
    )

    first, second = (run_command("solve", EXAMPLE, "--method", "spt", "--json", **settings) for _ in range(2))
    assert ("Compiling" in first.err, second.err) == (True, "")
    assert json.loads(second.out)["makespan"] >= 11.5
    assert not list(package.rglob("*.nb?"))  # so the package's folder may be read-only
    if route == "wheel":  # both routes install the same files, and this compiles all of the rollout again
        assert run_command("solve", EXAMPLE, "--method", "policy", **settings).status == 0
        assert run_command("train", *QUICK_TRAINING, "trainer.episodes=1", "hydra.run.dir=run", **settings).status == 0
        assert (tmp_path / "run/best.safetensors").exists()
