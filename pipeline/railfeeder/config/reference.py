"""The config's JSON schema and reference page, both generated from its models. `make docs` writes them."""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_origin

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from railfeeder.config.base import Table
from railfeeder.config.load import sections_in
from railfeeder.config.model import Config
from railfeeder.io.files import write_text

SCHEMA_FILE = Path(__file__).with_name("config.schema.json")
_INTRODUCTION = """# Config reference

This page is generated from the models in `pipeline/railfeeder/config` by `make docs`, as is the JSON schema that
`railfeeder schema` prints. An unknown key is an error. A key with no value counts as left out. Times are written like
`6:28`, `06:28:00` or `25:10`, quoted or not. A key's ending gives its unit: `_s` seconds, `_min` minutes, `_m` metres
and `_km` kilometres. A config for an earlier release still opens: the run's warnings say what was changed to open it,
and the file stays as it is.
"""


def schema_text() -> str:
    return json.dumps(Config.model_json_schema(), indent=1, ensure_ascii=False) + "\n"


def reference_text() -> str:
    """Return docs/config.md: a table of keys for each section."""
    return "\n".join([_INTRODUCTION, *_section(Config, ""), *_section(Table, "<table>.")])


def _section(model: type[BaseModel], prefix: str) -> Iterator[str]:
    """Yield the lines of a section's table, and then those of the sections inside it."""
    title = f"`{prefix.removesuffix('.')}`" if prefix else "Top level"
    yield from (f"## {title}", "", _one_line(model.__doc__), "")
    yield from ("| Key | Default | Values | Meaning |", "|---|---|---|---|")
    schemas = model.model_json_schema()["properties"]
    subsections = {}
    for attribute, field in model.model_fields.items():
        name = field.alias or attribute
        models = list(sections_in(field.annotation))
        subsection = next((inner for inner in models if inner is not Table), None)
        if subsection:
            subsections[f"{name}[]" if get_origin(field.annotation) is list else name] = subsection
        default = "required" if field.is_required() else "" if subsection else _default(field.default)
        meaning = _one_line(field.description or (subsection.__doc__ if subsection else None))
        values = "a path, or [a table](#table)" if Table in models else _values(schemas[name])
        yield f"| `{name}` | {default} | {values} | {meaning.replace('|', '/')} |"
    yield ""
    for name, subsection in subsections.items():
        yield from _section(subsection, f"{prefix}{name}.")


def _one_line(docstring: str | None) -> str:
    return " ".join((docstring or "").split())


def _default(default: object) -> str:
    value = to_jsonable_python(default)
    if value in (None, [], {}):
        return ""
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _values(schema: dict[str, Any]) -> str:
    """Describe the choices or the range that a key's JSON schema allows."""
    schema = next((option for option in schema.get("anyOf", ()) if option.get("type") != "null"), schema)
    choices = schema.get("enum") or schema.get("propertyNames", {}).get("enum") or schema.get("items", {}).get("enum")
    if choices:
        names = ", ".join(f"`{choice}`" for choice in choices)
        return f"by {names}" if "propertyNames" in schema else names
    words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to", "exclusiveMaximum": "below"}
    return ", ".join(f"{word} {schema[key]:,.10g}" for key, word in words.items() if key in schema)


if __name__ == "__main__":
    write_text(SCHEMA_FILE, schema_text())
    write_text(Path(sys.argv[1]), reference_text())
