"""The business case's tables, chart and findings, in `studies/`."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib.ticker import EngFormatter

from railfeeder.export.public.case_model import PublicCase
from railfeeder.export.public.case_page import case_answer
from railfeeder.export.studies.findings import write_findings
from railfeeder.export.studies.panels import GIVEN, panels
from railfeeder.io.sheets import write_records


def write_case_tables(case: PublicCase, paths: Mapping[str, Path]) -> None:
    """Write the files that `paths` has as `table`, `fares` and `assumptions`, and the chart and findings."""
    labels = {"currency": case.currency, "demand": case.rider_label or GIVEN}
    tables = {
        "table": [{"case": name, **year.row()} for name, year in case.cases.items()],
        "fares": [{"fare": round(year.fare, 4), **year.row()} for year in case.by_fare],
        "assumptions": [
            {"assumption": swing.name, "value": value, "subsidy_a_year": subsidy}
            for swing in case.swings
            for value, subsidy in zip(swing.values, swing.subsidies, strict=True)
        ],
    }
    for name, rows in tables.items():
        write_records(paths[name], [*(rows[0] if rows else ()), *labels], [row | labels for row in rows])
    write_findings(paths["table"], [*case_answer(case), *case.cautions])
    _draw_chart(case, paths["chart"])


def _draw_chart(case: PublicCase, path: Path) -> None:
    unit = f", {case.currency}" if case.currency else ""
    titles = {"trips": "Trips a year", "subsidy": f"Subsidy a year{unit}", "swings": "What moves the subsidy"}
    with panels(path, titles, riders=case.rider_label or GIVEN) as axes:
        for name in ("trips", "subsidy"):
            axes[name].plot(
                [year.fare for year in case.by_fare], [getattr(year, name) for year in case.by_fare], "o-", ms=4
            )
            axes[name].axvline(case.central.fare, color="#555555", linewidth=1)
            axes[name].set_xlabel(f"Fare{unit}", parse_math=False)
            axes[name].yaxis.set_major_formatter(EngFormatter(sep=""))
        chart, swings = axes["swings"], case.swings[::-1]
        rows = range(1, len(swings) + 1)
        chart.use_sticky_edges = False
        chart.barh(
            rows, [swing.width for swing in swings], left=[min(swing.subsidies) for swing in swings], color="#7aa6c2"
        )
        chart.axvline(case.central.subsidy, color="#555555", linewidth=1)
        chart.set_yticks(rows, [swing.name for swing in swings], fontsize=8)
        chart.xaxis.set_major_formatter(EngFormatter(sep=""))
        chart.locator_params(axis="x", nbins=3)
