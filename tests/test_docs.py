import importlib
import inspect
import re
import runpy
import shlex
from pathlib import Path

import pytest

from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = [(page, code) for page in PAGES for code in re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)]


@pytest.mark.parametrize("code", [code for _, code in EXAMPLES], ids=[page.stem for page, _ in EXAMPLES])
def test_each_python_example_runs(code, tmp_path, monkeypatch):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    (tmp_path / "example.py").write_text(code)
    monkeypatch.chdir(tmp_path)
    names = {"fjsp_pyg", "GymEnv", "GatedMean", "Env", "RivalHead", "Algorithm"}
    assert names & runpy.run_path("example.py").keys()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_planners_guide_runs_from_the_template_to_the_check(fjsp):
    page = (ROOT / "docs/planners.md").read_text().replace("\\\n", "")
    for name, text in re.findall(r'```csv title="(.*?)"\n(.*?)```', page, re.DOTALL):
        Path(name).write_text(text)
    outcomes = [fjsp(*shlex.split(line)) for line in re.findall(r"^fjsp (.*)", page, re.MULTILINE)]
    assert [outcome.status for outcome in outcomes] == [0] * 7
    assert not any("warning" in outcome.err for outcome in outcomes[:3])
    assert not any("cannot have happened" in outcome.err for outcome in outcomes)
    assert "A-101 (lot 2), 5 pieces" in outcomes[3].out
    assert "A-104 can be promised for 2027-02" in outcomes[5].out


@pytest.mark.parametrize("package", ["fjsp_pyg", "fjsp_pyg.env", "fjsp_pyg.nn", "fjsp_pyg.training", "fjsp_pyg.viz"])
def test_the_reference_has_every_public_name_with_its_arguments(package):
    page, module = (ROOT / "docs/api.md").read_text(), importlib.import_module(package)
    for name in module.__all__:
        assert f"::: {package}.{name}\n" in page or (name.isupper() and f"`{name}`" in page)
        if inspect.isfunction(function := getattr(module, name)):
            assert all(f"{word}:" in function.__doc__ for word in (*inspect.signature(function).parameters, "Raises"))


def test_the_page_of_equations_quotes_the_source():
    quotes = re.findall(r'```{.python title="(.*?)"}\n(.*?)```', (ROOT / "docs/equations.md").read_text(), re.DOTALL)
    assert len(quotes) >= 7
    for file, code in quotes:
        source = "\n".join(map(str.strip, (ROOT / file).read_text().splitlines())) + "\n"
        assert [part for part in code.split("...\n") if part not in source] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_source_file_that_a_page_names_exists(page):
    for path in re.findall(r"`((?:\w+/)+\w+\.(?:py|yaml|toml))`", page.read_text()):
        assert (ROOT / path).exists() or (ROOT / "fjsp_pyg" / path).exists() or path.startswith("my_"), path
