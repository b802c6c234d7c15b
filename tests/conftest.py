import csv
import datetime
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fjsp_pyg.cli.main import main
from tests.helpers import ROOT, Outcome, missing

os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false")
os.environ.update(XDG_STATE_HOME=tempfile.mkdtemp())  # for the list of our own outputs
os.environ.update(OMP_NUM_THREADS="1", OMP_WAIT_POLICY="passive")  # spinning threads crawl when the cores are shared
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The published instances, weights and results. docs/development.md says where they come from."""
    folder = Path(os.environ.get("FJSP_SHARED", ROOT.parent / "shared")).resolve()
    if not (folder / "reference").is_dir():
        missing(f"the published data is not in {folder}; set FJSP_SHARED")
    return folder


@pytest.fixture(scope="session")
def published(shared):
    """The rows of the reference table, by set."""
    sets = {}
    with open(shared / "reference/makespans.csv") as file:
        for row in csv.DictReader(file):
            sets.setdefault(row["set"], []).append(row | {"path": shared / "daniel/data" / row["set"] / row["file"]})
    return sets


@pytest.fixture
def fjsp(capsys, tmp_path, monkeypatch):
    """The command, run in this process from a scratch folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WANDB_DATA_DIR", str(tmp_path / "wandb-data"))

    def run(*arguments):
        capsys.readouterr()
        return Outcome(main([str(argument) for argument in arguments]), *capsys.readouterr())

    return run


BROWSER_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-component-update disable-sync"
)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    from selenium import webdriver

    binary, driver = shutil.which("chromium") or shutil.which("chromium-browser"), shutil.which("chromedriver")
    if not (binary and driver):
        missing("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    sandbox = ["no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []  # it cannot start as root
    for flag in [
        *BROWSER_FLAGS.split(),
        *sandbox,
        "disable-dev-shm-usage",
        "window-size=1400,900",
        f"user-data-dir={tmp_path_factory.mktemp('browser')}",
    ]:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture(autouse=True)
def before_the_examples_dates(request, monkeypatch):
    """A first plan never starts in the past, so a test of a dated example would change with the calendar."""
    if "real_clock" not in request.keywords:
        monkeypatch.setattr("fjsp_pyg.shop.origin.next_minute", lambda: datetime.datetime(2027, 1, 4, 8))
