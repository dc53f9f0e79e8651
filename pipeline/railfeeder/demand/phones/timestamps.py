"""The SQL that reads a record's time, however it is written."""

from railfeeder.io.sql import sql_string

TWO_WAY_DATE = r"'^(\d\d?)[-/.](\d\d?)[-/.]\d'"
"""Matches a date such as 03/04/2024, which may be day first or month first."""
_CLOCKS = ("%H:%M:%S", "%H:%M", "%H:%M:%S.%f", "%I:%M:%S %p", "%I:%M %p")
_COMPACT = ("%Y%m%dT%H%M%S", "%Y%m%dT%H%M%S.%f", "%Y%m%dT%H%M", "%Y%m%d %H:%M:%S", "%Y%m%d%H%M%S")
_ISO_WITH_OFFSET = r"'^\d{4}-[^A-SU-Z]*:\d\d(\.\d+)? ?(Z|[+-]\d\d(:?\d\d)?)$'"
_BARE_AND_ZONE = (
    r"'^(?:[A-Z][a-z]{2},? )?(.*?\d(?::\d\d(?::\d\d)?|T\d{4}(?:\d\d)?|\d{13})(?:\.\d+)?(?i: ?[AP]M\b)?) *(.*)$'"
)
_OFFSET = r"'^(?:UTC?|GMT)? ?([+-])(\d\d?):?(\d\d)?(?:$|[ \[])'"
_HOURS_AHEAD = {
    **dict.fromkeys(("Z", "UT", "UTC", "GMT", "WET"), 0),
    "WEST": 1,
    "BST": 1,
    "CET": 1,
    "CEST": 2,
    "EET": 2,
    "EEST": 3,
    "MSK": 3,
    "HKT": 8,
    "SGT": 8,
    "JST": 9,
    "KST": 9,
    "BRT": -3,
    "EDT": -4,
    "EST": -5,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
    "AEST": 10,
    "AEDT": 11,
}
"""CST, CDT and IST each stand for several zones, so they are not here."""


def parse_times_sql(source: str, date_order: str | None) -> str:
    """Return a query that adds `time_s` to a table with a `time`.

    `local` marks a wall-clock time, which the caller must still convert to UTC. `unknown_zone` marks a local time that
    ends in an unknown or ambiguous zone name. The query takes the list of known zones as `$zones`.
    """
    dates = {"day_first": "%d/%m", "month_first": "%m/%d", None: ""}[date_order]
    written = [f"{dates}/{year} {clock}" for year in ("%y", "%Y") for clock in _CLOCKS if dates]
    written += [f"{date} {clock}" for date in ("%Y/%m/%d", "%d %b %Y", "%d-%b-%Y") for clock in _CLOCKS]
    formats = ", ".join(map(sql_string, (*written, *_COMPACT)))
    slashed = r"regexp_replace(replace(bare, ',', ''), '^(\d+)[-.](\d+)[-.]', '\1/\2/')"
    by_name = " ".join(f"WHEN '{name}' THEN {hours * 3600}" for name, hours in _HOURS_AHEAD.items())

    def offset(group: int) -> str:
        return f"regexp_extract(zone, {_OFFSET}, {group})"

    # The common forms come first in each CASE, since a regular expression with groups is several times slower.
    return rf"""
        WITH numbered AS (
            SELECT *, TRY_CAST(replace(time, ',', '.') AS DOUBLE) AS number FROM {source}
        ), kinds AS (
            SELECT *, CASE
                WHEN number IS NULL THEN CASE WHEN time LIKE '____-__-_____:__:__' THEN 'plain'
                    WHEN regexp_matches(time, {_ISO_WITH_OFFSET}) THEN 'offset' ELSE 'text' END
                WHEN number BETWEEN 1.9e13 AND 2.1e13 OR number BETWEEN 1.9e11 AND 2.1e11 THEN 'digits'
                WHEN number BETWEEN 3e4 AND 8e4 THEN 'serial' ELSE 'epoch' END AS kind
            FROM numbered
        ), zone_split AS (
            SELECT *, if(kind = 'text', regexp_extract(time, {_BARE_AND_ZONE}, 1), NULL) AS bare,
                if(kind = 'text', regexp_extract(time, {_BARE_AND_ZONE}, 2), '') AS zone
            FROM kinds
        ), stamped AS (
            SELECT *, CASE WHEN kind <> 'text' THEN NULL WHEN bare LIKE '____-%:__' THEN TRY_CAST(bare AS TIMESTAMP)
                    ELSE coalesce(try_strptime({slashed}, [{formats}]), TRY_CAST(bare AS TIMESTAMP)) END AS stamp,
                CASE WHEN zone = '' THEN NULL
                    WHEN regexp_matches(zone, {_OFFSET}) THEN if({offset(1)} = '-', -60, 60)
                        * (60 * TRY_CAST({offset(2)} AS INT) + coalesce(TRY_CAST({offset(3)} AS INT), 0))
                    ELSE CASE upper(zone) {by_name} END END AS ahead_s,
                CASE WHEN contains(zone, '/') THEN list_contains($zones, trim(zone, '[]')) ELSE false END AS named
            FROM zone_split
        )
        SELECT *, kind NOT IN ('offset', 'epoch') AND ahead_s IS NULL AND NOT named AS local,
            zone <> '' AND ahead_s IS NULL AND NOT named AS unknown_zone, CASE kind
                WHEN 'epoch' THEN number / CASE WHEN number > 1e17 THEN 1e9 WHEN number > 1e14 THEN 1e6
                                                WHEN number > 1e11 THEN 1e3 ELSE 1 END
                WHEN 'plain' THEN epoch(TRY_CAST(time AS TIMESTAMP))
                WHEN 'offset' THEN epoch(TRY_CAST(regexp_replace(time, ' ([Z+-])', '\1') AS TIMESTAMPTZ))
                WHEN 'digits' THEN epoch(try_strptime(rpad(number::BIGINT::VARCHAR, 14, '0'), '%Y%m%d%H%M%S'))
                WHEN 'serial' THEN round((number - 25569) * 86400)
                ELSE if(named, epoch(timezone(trim(zone, '[]'), stamp)), epoch(stamp) - coalesce(ahead_s, 0))
            END AS time_s
        FROM stamped"""
