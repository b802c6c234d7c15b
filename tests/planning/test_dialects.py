"""A known shop, written as many systems would write it, comes back the same or as a question."""

import csv
import io
import re
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fjsp_pyg import InputError, read

MACHINES = ("Saw", "Mill 2", "R&D press", "Öfen", "4100/01")
HEADERS = {
    "job": ("Job", "work_order", "Auftrag", "Order No.", "Ticket"),
    "step": ("Op", "STEP", "Arbeitsgang", "Operation No", "Leg"),
    "machine": ("Machine", "Resource", "Máquina", "workstation", "Asset"),
    "quantity": ("Qty", "Quantity", "Menge", "units", "Lot size", "Call-off"),
}
# A time's header, and its cell for so many minutes a piece and so many pieces.
TIMES = {
    "Time (min)": lambda each, pieces: each * pieces,
    "Duration [h/lot]": lambda each, pieces: Fraction(each * pieces, 60),
    "Run (min/pc)": lambda each, pieces: each,
    "cycle_time_sec_per_piece": lambda each, pieces: each * 60,
    "Run (s/100 pcs)": lambda each, pieces: each * 6000,
    "Run (pcs/h)": lambda each, pieces: Fraction(60, each),
    "units_per_hour": lambda each, pieces: Fraction(60, each),
    "Time (shifts)": lambda each, pieces: Fraction(each * pieces, 480),
}
MINUTES = {"Duration [h/lot]": 60, "cycle_time_sec_per_piece": Fraction(1, 60), "Run (s/100 pcs)": Fraction(1, 60)}
# Only these may make an export a question: unknown headers, rates, and times that may be for a piece or a lot.
UNCLEAR = {"Ticket", "Leg", "Asset", "Call-off", "Time (min)", "Time (shifts)", "Run (pcs/h)", "units_per_hour"}
EXTRAS = {"Note": "rush", "Cost (EUR)": "120", "Drawing": "D-17", "Status": "open", "Weight (kg)": "7"}

steps = st.dictionaries(st.sampled_from(MACHINES), st.sampled_from([3, 6, 12, 15, 30]), min_size=1, max_size=2)
shops = st.lists(
    st.tuples(st.sampled_from([10, 40, 1000]), st.lists(steps, min_size=1, max_size=3)), min_size=1, max_size=3
)
dialects = st.fixed_dictionaries(
    {role: st.sampled_from(headers) for role, headers in HEADERS.items()}
    | {
        "time": st.sampled_from(list(TIMES)),
        "extras": st.lists(st.sampled_from(list(EXTRAS)), unique=True, max_size=2),
        "separator": st.sampled_from(",;\t|"),
        "marks": st.sampled_from([("", "."), ("", ","), (",", "."), (".", ",")]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "title": st.booleans(),
        "label": st.sampled_from(["{}0", "Op {}", "00{}0"]),
        "orders_apart": st.booleans(),
        "shuffle": st.randoms(use_true_random=False),
    }
)


def number(value, marks):
    text = f"{float(value):,.6f}".rstrip("0").rstrip(".")
    return text.translate({ord(","): marks[0], ord("."): marks[1]})


def write(path, rows, dialect):
    order = dialect["shuffle"].sample(range(len(rows[0])), len(rows[0]))
    body = dialect["shuffle"].sample(rows[1:], len(rows) - 1)
    table = [[row[index] for index in order] for row in (rows[0], *body)]
    csv.writer(text := io.StringIO(), delimiter=dialect["separator"]).writerows(
        [["Export"], []] * dialect["title"] + table
    )
    path.write_bytes(text.getvalue().encode(dialect["encoding"]))


def export(folder, shop, dialect):
    marks, is_apart = dialect["marks"], dialect["orders_apart"]
    own = [dialect[role] for role in ("job", "step", "machine", "time")]
    rows, orders = (
        [[*own, *dialect["extras"], *[dialect["quantity"]] * (not is_apart)]],
        [[own[0], dialect["quantity"]]],
    )
    for job, (pieces, routing) in enumerate(shop):
        orders.append([f"W{job}", number(pieces, marks)])
        for step, options in enumerate(routing, 1):
            for machine, each in options.items():
                time = number(TIMES[dialect["time"]](each, pieces), marks)
                extras = [EXTRAS[header] for header in dialect["extras"]] + orders[-1][1:] * (not is_apart)
                rows.append([f"W{job}", dialect["label"].format(step), machine, time, *extras])
    write(folder / "routings.csv", rows, dialect)
    if is_apart:
        write(folder / "orders.csv", orders, dialect)


def minutes_of(shop, unit):
    found = {}
    for operation, machine, time in zip(shop.option_operation, shop.option_machine, shop.option_time):
        job = shop.operation_job[operation]
        key = shop.job_names[job], int(operation - shop.job_ptr[job]), shop.machine_names[machine]
        found[key] = Fraction(int(time), shop.ticks_per_unit) * unit
    return found


def has_doubtful_number(shop, dialect):
    """Such as 1,250."""
    times = [TIMES[dialect["time"]](each, pieces) for pieces, steps in shop for own in steps for each in own.values()]
    texts = (number(value, dialect["marks"]) for value in (*times, *(pieces for pieces, _ in shop)))
    return any(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) for text in texts)


@pytest.mark.slow
@settings(max_examples=400)
@given(shops, dialects)
def test_a_dialect_gives_the_same_shop_unless_it_leaves_a_doubt_which_is_then_named(shop, dialect):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        export(Path(folder), shop, dialect)
        try:
            found = minutes_of(read(folder), MINUTES.get(dialect["time"], 1))
        except InputError as error:
            found = str(error)
    if isinstance(found, str):
        doubts = [dialect[role] for role in (*HEADERS, "time") if dialect[role] in UNCLEAR]
        doubts += ["step column", "operation column"] if "Leg" in doubts else []
        has_marks = "thousands separator" in found and has_doubtful_number(shop, dialect)
        assert has_marks or any(doubt in found for doubt in doubts), found
    else:
        assert found == {
            (f"W{job}", step, machine): each * pieces
            for job, (pieces, routing) in enumerate(shop)
            for step, options in enumerate(routing)
            for machine, each in options.items()
        }
