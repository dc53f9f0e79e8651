"""Fill in a page's template. Every value is escaped, so users' text stays text."""

import base64
import re
from functools import lru_cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.export.colours import text_colour_on
from railfeeder.export.numbers import duration, figure, money, percent, roughly
from railfeeder.export.report.phrases import duty_anchor, week_anchor
from railfeeder.io.files import write_text
from railfeeder.roads.backdrop import CREDIT

ASSETS = Path(__file__).parent / "assets"


def _import_map() -> dict[str, dict[str, str]]:
    """Return an import map with each script module as a data URL, since a page on disk cannot import files."""
    imports = {}
    for path in sorted(ASSETS.glob("*.mjs")):
        source = re.sub(r'from "\./(\w+\.mjs)"', r'from "\1"', path.read_text(encoding="utf-8"))
        imports[path.name] = f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"
    return {"imports": imports}


def render(template: str, path: Path, times_of: ServiceDay | None = None, **values: object) -> None:
    """Write a template from `assets/` to `path`. A page that shows times needs their service day as `times_of`."""
    write_text(path, templates(times_of).get_template(template).render(credit=CREDIT, **values))


@lru_cache(maxsize=8)
def templates(times_of: ServiceDay | None) -> Environment:
    """Return the templates for one service day. They are kept, since compiling takes longer than filling them in."""
    jinja = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    filters = (duration, figure, money, percent, roughly, counted, text_colour_on, duty_anchor, week_anchor)
    jinja.filters |= {function.__name__: function for function in filters}
    if times_of:
        jinja.filters["minute"] = times_of.minute
    jinja.filters["count"] = lambda value: f"{value:,}"
    jinja.globals |= {
        "asset": lambda name: Markup((ASSETS / name).read_text(encoding="utf-8")),
        "import_map": _import_map,
    }
    return jinja
