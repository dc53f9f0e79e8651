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
`6:28`, `06:28:00` or `25:10`, quoted or not.
"""


def schema_text() -> str:
    return json.dumps(Config.model_json_schema(), indent=1, ensure_ascii=False) + "\n"


def reference_text() -> str:
    """Return docs/config.md: a table of keys for each section."""
    return "\n".join([_INTRODUCTION, *_section(Config, ""), *_section(Table, "<table>.")])


def _section(model: type[BaseModel], prefix: str) -> Iterator[str]:
    yield from (f"## {f'`{prefix[:-1]}`' if prefix else 'Top level'}", "", f"{model.__doc__}", "")
    yield from ("| Key | Default | Values | Meaning |", "|---|---|---|---|")
    schemas, inner = model.model_json_schema()["properties"], {}
    for name, field in model.model_fields.items():
        section = next((own for own in sections_in(field.annotation) if own is not Table), None)
        if section:
            inner[f"{name}[]" if get_origin(field.annotation) is list else name] = section
        if field.is_required():
            default = "required"
        elif section or (value := to_jsonable_python(field.default)) in (None, [], {}):
            default = ""
        else:
            default = f"`{value if isinstance(value, str) else json.dumps(value)}`"
        meaning = field.description or (section.__doc__ if section else "") or ""
        values = "a path, or [a table](#table)" if Table in sections_in(field.annotation) else _values(schemas[name])
        yield f"| `{name}` | {default} | {values} | {meaning.replace('|', '/')} |"
    yield ""
    for name, section in inner.items():
        yield from _section(section, f"{prefix}{name}.")


def _values(schema: dict[str, Any]) -> str:
    own = next((option for option in schema.get("anyOf", ()) if option.get("type") != "null"), schema)
    if choices := own.get("enum") or own.get("propertyNames", {}).get("enum") or own.get("items", {}).get("enum"):
        names = ", ".join(f"`{choice}`" for choice in choices)
        return f"by {names}" if "propertyNames" in own else names
    words = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to", "exclusiveMaximum": "below"}
    return ", ".join(f"{word} {own[key]:,.10g}" for key, word in words.items() if key in own)


if __name__ == "__main__":
    write_text(SCHEMA_FILE, schema_text())
    write_text(Path(sys.argv[1]), reference_text())
