"""An example workbook with every table, for a planner to fill in."""

from datetime import date, datetime, time
from typing import Any

from fjsp_pyg.formats.workbook_writer import to_workbook

_SHEETS: dict[str, list[tuple[Any, ...]]] = {
    "Orders": [
        ("Order", "Item", "Quantity", "Release date", "Due date", "Weight", "Waits for"),
        ("A-100", "Housing", 60, date(2027, 2, 1), date(2027, 2, 2), 1, None),
        ("A-101", "Rotor", 90, date(2027, 2, 1), date(2027, 2, 2), 1, None),
        ("A-102", "Pump", 60, date(2027, 2, 1), date(2027, 2, 3), 3, "A-100; A-101"),
        ("A-103", "Cover", 150, date(2027, 2, 1), date(2027, 2, 2), 2, None),
        ("A-104", "Housing", 40, date(2027, 2, 2), date(2027, 2, 3), 1, None),
        ("A-105", "Cover", 110, date(2027, 2, 2), date(2027, 2, 3), 1, None),
    ],
    "Routings": [
        (
            "Item",
            "Step",
            "Step name",
            "Work centre",
            "Setup (min)",
            "Run (min/pc)",
            "Family",
            "Lag (min)",
            "May pause",
            "Tool",
        ),
        ("Housing", 10, "Mill", "Milling", 30, 6, None, None, "yes", "Vice"),
        ("Housing", 20, "Paint", "Painting", 0, 2, "Blue", 120, "no", None),
        ("Rotor", 10, "Turn", "Turning", 20, 4.5, None, None, "yes", None),
        ("Rotor", 20, "Mill keyway", "Milling", 15, 1.5, None, None, "yes", "Vice"),
        ("Cover", 10, "Mill", "Milling", 25, 2, None, None, "yes", None),
        ("Cover", 20, "Paint", "Painting", 0, 1, "White", 120, "no", None),
        ("Pump", 10, "Assemble", "Assembly", 10, 5, None, None, "yes", None),
    ],
    "Machines": [
        ("Machine", "Work centre", "Capacity", "Present family", "Operator", "Setter", "Unlimited"),
        ("Mill 1", "Milling", 1, None, None, "Setting", "no"),
        ("Mill 2", "Milling", 1, None, None, "Setting", "no"),
        ("Lathe", "Turning", 1, None, None, "Setting", "no"),
        ("Booth", "Painting", 1, "White", "Spraying", None, "no"),
        ("Bench", "Assembly", 2, None, "Fitting", None, "no"),
    ],
    "People": [("Person", "Skills"), ("Person A", "Setting; Fitting"), ("Person B", "Spraying; Fitting")],
    "Tools": [("Tool", "Count"), ("Vice", 2)],
    "Shifts": [
        ("Machine", "Person", "Days", "From", "To"),
        ("All", None, "Mon-Fri", time(6), time(14)),
        ("Mill 1", None, "Mon-Thu", time(14), time(22)),
        (None, "Person A; Person B", "Mon-Fri", time(6), time(14)),
    ],
    "Downtime": [
        ("Machine", "Person", "From", "To"),
        ("Lathe", None, datetime(2027, 2, 1, 10), datetime(2027, 2, 1, 11, 30)),
        (None, "Person B", datetime(2027, 2, 1, 6), datetime(2027, 2, 1, 8)),
    ],
    "Changeovers": [
        ("Work centre", "From family", "To family", "Time (min)"),
        ("Painting", "White", "Blue", 20),
        ("Painting", "Blue", "White", 45),
    ],
    "Transport": [
        ("From machine", "To machine", "Time (min)"),
        ("Milling", "Painting", 15),
        ("Painting", "Assembly", 10),
    ],
}


def template() -> bytes:
    return to_workbook(_SHEETS)
