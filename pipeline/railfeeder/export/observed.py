"""Set a forecast beside what real services have carried. docs/choice.md has the sources."""

OBSERVED_TRIPS_AN_HOUR = (1, 9)
"""From Seattle's Ride2 to Denver's feeder Call-n-Rides."""


def beside_observed(trips_a_paid_hour: float) -> str:
    """Return a sentence that sets a forecast beside observed services."""
    least, most = OBSERVED_TRIPS_AN_HOUR
    observed = f"observed feeders carry about {least} to {most}, and Seattle's Via to Transit almost 4"
    if trips_a_paid_hour > most:
        return f"At {trips_a_paid_hour:.1f} trips a paid hour this is above real services, so doubt it: {observed}."
    if trips_a_paid_hour < least:
        return f"At {trips_a_paid_hour:.2f} trips a paid hour this is below real services: {observed}."
    return f"It carries {trips_a_paid_hour:.1f} trips a paid hour, where {observed}."


def against_observed(trips_a_paid_hour: float | None) -> str | None:
    """Return that sentence only if the forecast lies outside the range of observed services."""
    least, most = OBSERVED_TRIPS_AN_HOUR
    if trips_a_paid_hour is None or least <= trips_a_paid_hour <= most:
        return None
    return beside_observed(trips_a_paid_hour)


def choice_caution(*, calibrated: bool) -> str:
    basis = "fitted to a local count" if calibrated else "with coefficients from other places and no local count"
    return f"Who would ride comes from a choice model, {basis}. It is not validated on a real feeder."
