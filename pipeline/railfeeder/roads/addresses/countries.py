"""What people write for the country at the end of an address."""

import re
from importlib.resources import files

from railfeeder.roads.addresses.mapped import Region

_OTHER_NAMES = {
    "AT": "Österreich",
    "BE": "België, Belgique",
    "BR": "Brasil",
    "CH": "Schweiz, Suisse, Svizzera",
    "CN": "中国",
    "CZ": "Czechia, Česko",
    "DE": "Deutschland",
    "DK": "Danmark",
    "ES": "España",
    "FI": "Suomi",
    "GB": "UK, United Kingdom, Great Britain, England, Scotland, Northern Ireland, "
    "Wales, North Wales, South Wales, Cymru",
    "IT": "Italia",
    "NL": "Nederland, The Netherlands",
    "NO": "Norge",
    "PL": "Polska",
    "SE": "Sverige",
    "US": "USA, United States of America",
}


def country_region(code: str) -> Region:
    """Return a country by its ISO code, with its English name and any other that is usual."""
    table = files("tzdata").joinpath("zoneinfo/iso3166.tab").read_text(encoding="utf-8")
    english = re.findall(rf"^{re.escape(code)}\t([^(\n]+)", table, re.MULTILINE)
    return Region((code, *english, *filter(None, _OTHER_NAMES.get(code, "").split(", "))), is_country=True)
