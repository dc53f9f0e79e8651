"""Refuse records that show too little of their phones to give a sound number of riders."""

from railfeeder.common.errors import InputError
from railfeeder.common.words import counted
from railfeeder.demand.phones.estimate.evidence import RecordCoverage
from railfeeder.demand.phones.figures import RecordQuality
from railfeeder.io.stored import StageDiagnostics

LEAST_JUDGED, FEW_JUDGED = 0.05, 0.5
"""A resident who is seen both by night and by day can be judged. Under these shares: an error, and a warning."""
MOST_ON_ONE_NIGHT, MOST_BY_DAY_ONLY = 0.4, 0.05
"""Where many homes rest on one night, and many phones are never seen at night, many residents are not seen at all.

Either alone is harmless: dense records find every home in one night, and phones from beyond the data come by day.
"""
LEAST_DAYS = 3
"""With fewer days, a phone that is silent for a day looks like a visitor's, and is partly or wholly missed."""
_HOME_HOURS = "between 20:00 and 07:00"


def require_coverage(
    coverage: RecordCoverage, days: int, quality: RecordQuality, diagnostics: StageDiagnostics, *, calibrated: bool
) -> None:
    """Raise InputError if the records are too thin.

    `calibrated` says that counts at the station will set the total, so that missed residents do not lower it.
    """
    causes = "".join(f" {warning}" for warning in quality.warnings)
    if not days:
        raise InputError(
            "demand.records: none is from the service hours, or the three hours before them. "
            "Give records of whole days, and check demand.format.timezone."
        )
    if not coverage.residents:
        raise InputError(
            f"demand.records: none of the phones spends its nights in a catchment.{causes} "
            "Check the records' area, positions and time zone."
        )
    judged = coverage.judged / coverage.residents
    if judged < LEAST_JUDGED:
        raise InputError(
            f"demand.records: too few phones can be judged to estimate who takes the train. Of the "
            f"{coverage.residents:,.0f} in the catchments, {coverage.at_night:,.0f} are seen {_HOME_HOURS}, "
            f"and {coverage.judged:,.0f} of those between 10:00 and 16:00 too. It takes {LEAST_JUDGED:.0%}.{causes} "
            "Give records of whole days, and check demand.format.timezone; or use demand.zones."
        )
    on_one_night = coverage.on_one_night / coverage.at_night
    by_day_only = coverage.by_day_only / coverage.by_day
    if (days < LEAST_DAYS or on_one_night > MOST_ON_ONE_NIGHT) and by_day_only > MOST_BY_DAY_ONLY and not calibrated:
        raise InputError(
            f"demand.records: too few days for records this sparse, so the estimate would be too low. "
            f"They have {counted(days, 'day')} like the service date. {by_day_only:.0%} of the phones seen by day are "
            f"never seen {_HOME_HOURS}, so have no known home, and {on_one_night:.0%} of the known homes rest on one "
            f"date.{causes} Give more days with the same ids, ten if you can. "
            "A plan may instead be scaled to a count at the station: demand.scaling.counts."
        )
    diagnostics.count("devices that live in a catchment", round(coverage.residents))
    diagnostics.count("of them seen enough to judge", round(coverage.judged))
    if judged < FEW_JUDGED:
        diagnostics.warnings.append(
            f"Only {judged:.0%} of the residents' phones are seen enough to judge. "
            "The rest are taken to travel as they do."
        )
