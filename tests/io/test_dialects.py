"""A known shop, written as many systems would write it, comes back the same or not in silence."""

import csv
import io
import tempfile
import warnings
from fractions import Fraction
from pathlib import Path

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
    "Duration [h]": lambda each, pieces: Fraction(each * pieces, 60),
    "Run (min/pc)": lambda each, pieces: each,
    "cycle_time_sec_per_piece": lambda each, pieces: each * 60,
    "Run (s/100 pcs)": lambda each, pieces: each * 6000,
    "Run (pcs/h)": lambda each, pieces: Fraction(60, each),
    "units_per_hour": lambda each, pieces: Fraction(60, each),
    "Time (shifts)": lambda each, pieces: Fraction(each * pieces, 480),
}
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


def test_a_dialect_gives_the_same_shop_or_a_refusal_or_a_warning_that_names_the_doubt():
    outcomes = []

    @settings(max_examples=400)
    @given(shops, dialects)
    def run(shop, dialect):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            export(Path(folder), shop, dialect)
            try:
                found = read(folder, unit="min")
            except InputError:
                return outcomes.append("refused")
        known = {
            (f"W{job}", step, machine): each * pieces
            for job, (pieces, routing) in enumerate(shop)
            for step, options in enumerate(routing)
            for machine, each in options.items()
        }
        outcomes.append("same" if minutes_of(found, 1) == known else "doubted")
        if outcomes[-1] == "doubted":
            said = " ".join(str(each.message) for each in caught if "taken not to change" not in str(each.message))
            assert any(
                word in said
                for word in (dialect["time"], dialect["quantity"], "quantit", "step column", "decimal point", "4100/01")
            ), said

    run()
    assert outcomes.count("same") > len(outcomes) / 10  # or refusing everything would pass
