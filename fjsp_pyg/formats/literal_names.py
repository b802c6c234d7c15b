"""Names that a table would read as something else, such as a;b or #N/A. They stand between backticks."""

import dataclasses
import re
from collections.abc import Sequence

from fjsp_pyg.shop.builder import lookalikes
from fjsp_pyg.shop.instance_data import InstanceData

# Whatever might be a list, a blank, a spreadsheet's error, a decimal or a row of totals.
_DOUBTFUL = re.compile(
    r"[;|,/+&\[{`\uff1b\u3001\uff0c]|^[-#\u2013\u2014]|^\d[\d.eE]*[.eE][\d.eE]*$|(?i:total|sum|gesamt|合计)"
)


def is_literal(text: str) -> bool:
    return len(text) > 2 and text[0] == text[-1] == "`"


def plain_name(text: str) -> str:
    return text[1:-1] if is_literal(text) else text


def spelt_out(names: Sequence[str], may_be_lists: bool = False) -> list[str]:
    """As a table must have them. In a column of machines, even a space may part two names."""
    are_alike = lookalikes(dict.fromkeys(names)) is not None
    known = set(names)

    def is_doubtful(name: str) -> bool:
        words = name.split()
        is_list = len(words) > 1 and (len(words) > 2 or known.issuperset(words) or words[0][-1].isdigit())
        return are_alike or bool(_DOUBTFUL.search(name)) or (may_be_lists and is_list)

    spellings = {name: f"`{name}`" if is_doubtful(name) else name for name in known}
    return [spellings[name] for name in names]


def with_plain_names(shop: InstanceData) -> InstanceData:
    fields = {field: getattr(shop, field) for field in ("job_names", "operation_names", "machine_names")}
    changes = {field: tuple(map(plain_name, names)) for field, names in fields.items() if any(map(is_literal, names))}
    return dataclasses.replace(shop, **changes) if changes else shop  # type: ignore[arg-type]
