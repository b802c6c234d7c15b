"""Self-contained web pages, from Jinja templates. Whatever is filled in stays text."""

from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup


def render(template: Path, **values: Any) -> str:
    """In the template, `source(NAME)` is the text of one of our own files beside it."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, keep_trailing_newline=True)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}

    def source(name: str) -> Markup:
        return Markup(template.with_name(name).read_text("utf-8"))

    return environment.from_string(template.read_text("utf-8")).render(values, source=source)
