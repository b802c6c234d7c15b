"""The shops that a policy was trained or validated on, by their digests, so that no test set can quietly hold one.

A policy file lists the shops that its run read from files or validated on. The generated ones are far more, and are
listed beside it.
"""

from collections.abc import Iterable
from pathlib import Path

from fjsp_pyg.policy.policy import Policy
from fjsp_pyg.shop.instance_data import InstanceData

LIST_NAME = "shops.txt"
_DIGITS = 12


def marks_of(shops: Iterable[InstanceData]) -> list[str]:
    return [shop.digest[:_DIGITS] for shop in shops]


def note_seen(folder: Path, marks: Iterable[str]) -> None:
    with (folder / LIST_NAME).open("a") as file:
        file.write(" ".join(marks) + "\n")


def seen_by(policy: Policy) -> set[str]:
    """In its own run and in those that it started from."""
    marks, record = set[str](), policy.training
    while record:
        marks.update(record.get("shops", "").split())
        record = record.get("parent") or {}
    path = Path(policy.name).with_name(LIST_NAME)
    if Path(policy.name).is_file() and path.is_file():
        marks.update(path.read_text(errors="replace").split())
    return marks
