"""Fill in a page's template. Every value is escaped, so users' text stays text."""

import base64
import re
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from railfeeder.common.service_day import ServiceDay
from railfeeder.common.words import counted
from railfeeder.export.colours import ink_on
from railfeeder.export.studies.findings import money
from railfeeder.io.files import write_text
from railfeeder.roads.backdrop import CREDIT

ASSETS = Path(__file__).parent / "assets"


def figure(value: float | None, digits: int = 1) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def percent(share: float | None) -> str:
    return "–" if share is None else f"{share:.0%}" if share in (0, 1) else f"{share:.1%}"


def _modules() -> dict[str, dict[str, str]]:
    """Return an import map that holds the page's modules themselves, since a page on disk may load no others."""
    imports = {}
    for path in sorted(ASSETS.glob("*.mjs")):
        source = re.sub(r'from "\./(\w+\.mjs)"', r'from "\1"', path.read_text(encoding="utf-8"))
        imports[path.name] = f"data:text/javascript;base64,{base64.b64encode(source.encode()).decode()}"
    return {"imports": imports}


def render(template: str, path: Path, times_of: ServiceDay | None = None, **values: object) -> None:
    """A page that shows times needs `times_of`, the day that they are of."""
    pages = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters |= {function.__name__: function for function in (figure, money, percent, counted, ink_on)}
    pages.filters |= {"minute": times_of.minute} if times_of else {}
    pages.filters["count"] = lambda value: f"{value:,}"
    pages.globals |= {"asset": lambda name: Markup((ASSETS / name).read_text(encoding="utf-8")), "modules": _modules}
    write_text(path, pages.get_template(template).render(credit=CREDIT, **values))
