"""Fill in a page's template. Every value is escaped, so users' text stays text."""

from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from railfeeder.analysis.outcome import BusRun
from railfeeder.analysis.studies.words import money
from railfeeder.common.clock import format_clock
from railfeeder.io.files import write_text
from railfeeder.roads.backdrop import CREDIT

ASSETS = Path(__file__).parent / "assets"


def minute(time_s: int | None) -> str:
    return "" if time_s is None else format_clock(time_s // 60 * 60)


def _figure(value: float | None, digits: int = 1) -> str:
    return "–" if value is None else f"{value:,.{digits}f}"


def _purpose(run: BusRun) -> str:
    """Say whom a run carries."""
    halves = []
    if run.home:
        halves.append(f"{run.home.riders} home from the {minute(run.home.train_s)} at {run.home.station}")
    if run.inbound:
        halves.append(f"{run.inbound.riders} for the {minute(run.inbound.train_s)} at {run.inbound.station}")
    return ", then ".join(halves)


def render(template: str, path: Path, **values: object) -> None:
    pages = Environment(
        loader=FileSystemLoader(ASSETS),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "minute": minute,
        "figure": _figure,
        "money": money,
        "purpose": _purpose,
        "percent": lambda share: "–" if share is None else f"{share:.0%}" if share in (0, 1) else f"{share:.1%}",
        "count": lambda value: f"{value:,}",
    }
    pages.globals["asset"] = lambda name: Markup((ASSETS / name).read_text(encoding="utf-8"))
    write_text(path, pages.get_template(template).render(credit=CREDIT, **values))
