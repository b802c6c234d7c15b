"""Whatever happens to a valid file, the outcome is a correct plan or a clear refusal."""

import io
import itertools
import re
import shutil
import warnings
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import InputError, check, generate, load_policy, read, solve
from fjsp_pyg.formats.shop_writers import render_instance
from fjsp_pyg.planning.plans import read_plan
from tests.helpers import EXAMPLE, FORMATS, ROOT, routes, same_weights

pytestmark = pytest.mark.filterwarnings("ignore::fjsp_pyg.InputWarning")
SHOP = generate("sd2", 3, 3)
SHOP_FILES = {suffix: render_instance(SHOP, f"shop.{suffix}") for suffix in ("fjs", "csv", "tsv", "xlsx")} | {
    "json": render_instance(generate("plant+mixed", 3, 2, seed=5), "shop.json"),
    "dated": b"Order,Step,Work centre,Capacity,Run (min/pc),Qty,Release,Due\nA,1,M1;M2,2,1.5,4,2027-02-01,13/02/2027\n",
    "graph": b"3 2 2\n0 2\n1 2\n1 0 5\n2 0 1 1 2\n1 1 9\n",
    "setups": b"2 1 1\n2 1 1 4 1 1 5\n1 1 1 6\n0 7\n8 0\n",
    "reentrant": b"2 2\n0 5 1 6 0 7 -1 -1\n1 9 -1 -1\n",
    "wide": EXAMPLE.read_bytes(),
    "orlib": b"2 3\n0 4 1 5 2 6\n2 7 0 8 1 9\n",
    "taillard": b"2 3 1 2 3 4\nTimes\n4 5 6\n7 8 9\nMachines\n1 2 3\n3 1 2\n",
}
PIECES = [
    b"",
    b"0",
    b"7",
    b"-",
    b" ",
    b"\n",
    b",",
    b";",
    b".",
    b'"',
    b"\t",
    b"\0",
    b"\xff",
    b"e9",
    b"9" * 20,
    b"x",
    b"<",
    b"\xc2\xb2",
]
EDITS = st.lists(st.tuples(st.integers(0, 10**6), st.integers(0, 4), st.sampled_from(PIECES)), min_size=1, max_size=3)


def mutated(content, edits):
    if content.startswith(b"PK") and edits[0][0] % 4:  # mostly inside the archive, whose checksums would catch all else
        source, buffer = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        with zipfile.ZipFile(buffer, "w") as archive:
            for name in source.namelist():
                archive.writestr(name, mutated(source.read(name), edits) if "sheet1" in name else source.read(name))
        return buffer.getvalue()
    for place, length, piece in edits:
        place = place * 7919 % len(content)
        content = content[:place] + piece + content[place + length :]
    return content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


def is_feasible(shop, rows):
    """For the three operations of the sample shop, with no code of the checker's."""
    names = [(shop.job_names[job], name) for job, name in zip(shop.operation_job, shop.operation_names)]
    if sorted(row[:2] for row in rows) != sorted(names):
        return False
    rows = sorted(rows, key=lambda row: names.index(row[:2]))
    options = [each for job in routes(shop).values() for each in job]
    fits = all(
        own.get(row.machine) == row.end - row.start and row.start >= shop.time(shop.job_ready[job])
        for row, own, job in zip(rows, options, shop.operation_job)
    )
    return fits and all(
        (a.job != b.job or a.end <= b.start) and (a.machine != b.machine or a.end <= b.start or b.end <= a.start)
        for a, b in itertools.combinations(rows, 2)
    )


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        message = str(error)
    assert "mutant" in message
    assert "\n" not in message
    return None


@pytest.mark.slow
@pytest.mark.parametrize("kind", SHOP_FILES)
@settings(max_examples=150)
@given(edits=EDITS)
def test_a_mutated_shop_is_solved_or_refused(folder, kind, edits):
    (folder / "mutant").write_bytes(mutated(SHOP_FILES[kind], edits))
    if shop := outcome(read, folder / "mutant"):
        solve(shop, "policy").write(folder / "plan.csv")
        assert check(shop, folder / "plan.csv") == []


@pytest.mark.slow
@pytest.mark.parametrize("table", sorted(path.name for path in (ROOT / "docs/examples/plant").iterdir()))
@settings(max_examples=60)
@given(edits=EDITS)
def test_a_folder_with_a_mutated_table_is_solved_or_refused(folder, table, edits):
    plant = shutil.copytree(ROOT / "docs/examples/plant", folder / "mutant_plant", dirs_exist_ok=True)
    (plant / table).write_bytes(mutated((plant / table).read_bytes(), edits))
    if shop := outcome(read, plant):
        solve(shop, "atc").write(folder / "plan.csv")
        assert check(shop, folder / "plan.csv") == []


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx"])
@settings(max_examples=100)
@given(edits=EDITS)
def test_a_mutated_plan_is_judged_or_refused(folder, suffix, edits):
    (folder / "mutant").write_bytes(mutated((FORMATS / f"plan_v1.{suffix}").read_bytes(), edits))
    shop = read(FORMATS / "shop.csv")
    if (violations := outcome(check, shop, folder / "mutant")) is not None:
        assert (violations == []) == is_feasible(shop, read_plan(folder / "mutant").rows)


@settings(max_examples=150)
@given(edits=EDITS)
def test_a_mutated_policy_has_its_weights_or_is_refused(folder, edits):
    original = FORMATS / "run_v1/best.safetensors"
    (folder / "mutant.safetensors").write_bytes(mutated(original.read_bytes(), edits))
    if policy := outcome(load_policy, folder / "mutant.safetensors"):
        assert same_weights(policy.weights, load_policy(original).weights)


def test_no_cell_of_a_plant_can_change_unnoticed(tmp_path):
    """A plan is checked against the shop as it was read, so only this can see a cell that is passed over."""
    plant, unnoticed = shutil.copytree(ROOT / "docs/examples/plant", tmp_path / "plant"), []

    def seen():
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                shop = read(plant)
            except InputError as error:
                return str(error)
        return shop.to_dict(), shop.particulars, [str(each.message) for each in caught]

    before = seen()
    for path in sorted(plant.iterdir()):
        text = path.read_text()
        for cell in list(re.finditer(r"[^,\n]+", text))[text.split("\n")[0].count(",") + 1 :]:
            last = cell[0][-1]
            path.write_text(
                text[: cell.end() - 1] + (str((int(last) + 2) % 10) if last.isdigit() else "q") + text[cell.end() :]
            )
            unnoticed += [(path.name, cell[0])] * (seen() == before)
        path.write_text(text)
    assert not unnoticed
