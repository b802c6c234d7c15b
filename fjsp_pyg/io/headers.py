"""What a table's column names mean."""

import re
import unicodedata
from collections.abc import Sequence

from fjsp_pyg.errors import InputError, listed

# For each role: names that leave no doubt, then names that count only where none of those is present.
_SYNONYMS = {
    "job": ("job, auftrag", "order, work order, production order, wo, lot, batch, part, product, item, workpiece"),
    "operation": (
        "operation, op, step, arbeitsgang, vorgang",
        "task, sequence, seq, stage, process, process step, routing step, activity, position, schritt",
    ),
    "machine": (
        "machine, maschine",
        "resource, work center, work centre, workcenter, workcentre, workstation, work station, station, equipment, mc",
    ),
    "time": (
        "time, duration, processing time, process time, proc time, run time, operation time, dauer, bearbeitungszeit",
        "processing, cycle time, machine time, hours, minutes, seconds, hrs, mins, pt, zeit",
    ),
    "release": (
        "release, release time, release date, released, freigabe",
        "ready, ready time, arrival, arrival time, earliest start, available, available from, not before",
    ),
    "start": ("start, start time, begin, beginn", "from"),
    "end": ("end, end time, finish, finish time, ende", "to, completion"),
}
# Columns that often hold numbers, and that a table with a column per machine must not take for machines.
_NOT_MACHINES = (
    "setup, setup time, due, due date, due time, deadline, priority, weight, quantity, qty, amount, cost, price, "
    "customer, note, comment, remark, description, total, sum, index, row, batch size, lot size, week, date"
)
_UNITS = {
    spelling: unit
    for unit, spellings in {
        "seconds": "s sec secs second seconds",
        "minutes": "min mins minute minutes",
        "hours": "h hr hrs hour hours std",
        "days": "d day days",
    }.items()
    for spelling in spellings.split()
}
_FILLERS = {"id", "no", "nr", "num", "number", "name", "code", "index", "idx", "in", *_UNITS}


def _words(header: object) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", str(header)[:200]))
    return re.findall(r"[^\W_]+", text.casefold())


def _key(header: object) -> str:
    """Without letter case, separators, a plural, a unit or a trailing "ID"."""
    words = _words(re.sub(r"\([^\d()]*\)|\[[^\d\[\]]*\]", " ", str(header)[:200]))
    while len(words) > 1 and words[-1] in _FILLERS:
        words.pop()
    return "".join(words).removesuffix("s")


_ROLES = {
    _key(name): (role, rank)
    for role, ranks in _SYNONYMS.items()
    for rank, names in enumerate(ranks)
    for name in names.split(", ")
}
_OTHER_KEYS = set(map(_key, _NOT_MACHINES.split(", "))) | {"", "id", "no", "nr"}


def _meaning(header: object) -> tuple[str, int] | None:
    key = _key(header)
    return _ROLES.get(key) or _ROLES.get(re.sub("(id|no|nr|number|name)$", "", key))


def roles_in(cells: Sequence[object]) -> set[str]:
    return {meaning[0] for cell in cells if isinstance(cell, str) and (meaning := _meaning(cell))}


def find_columns(cells: Sequence[object], roles: Sequence[str], where: str) -> dict[str, int]:
    """The column of each role that the header has."""
    meanings, columns = list(map(_meaning, cells)), {}
    for role in roles:
        strong, weak = ([index for index, each in enumerate(meanings) if each == (role, rank)] for rank in (0, 1))
        if len(found := strong or weak) > 1:
            names = listed([cells[index] for index in found])
            raise InputError(f"{where}: the columns {names} could each be the {role}. Rename all but one.")
        if found:
            columns[role] = found[0]
    return columns


def could_be_machine(header: object) -> bool:
    meaning = _meaning(header)
    return _key(header) not in _OTHER_KEYS and (meaning is None or meaning[0] == "machine")


def unit_of(header: object, bracketed: bool = False) -> str | None:
    """With `bracketed`, only as in "Saw (min)", since a machine may well be called "Line D"."""
    words = _words(header)
    return _UNITS.get(words[-1]) if words and (not bracketed or str(header).rstrip().endswith((")", "]"))) else None
