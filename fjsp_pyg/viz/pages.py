"""Self-contained web pages, from Jinja templates. Whatever is filled in stays text."""

import functools
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup


@functools.cache
def _environment(folders: tuple[Path, ...]) -> jinja2.Environment:
    loader = jinja2.FileSystemLoader(folders)
    environment = jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, keep_trailing_newline=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    environment.globals["source"] = lambda name: Markup(loader.get_source(environment, name)[0])
    return environment


def render(template: Path, *bases: Path, **values: Any) -> str:
    """In a template, `source(NAME)` is the text of one of our own files, beside it or beside one that it extends."""
    return _environment((template.parent, *bases)).get_template(template.name).render(values)
