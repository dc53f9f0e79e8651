"""Numbers as pages and sentences show them. A missing value is a dash."""

MISSING = "–"


def figure(value: float | None, digits: int = 1) -> str:
    return MISSING if value is None else f"{value:,.{digits}f}"


def duration(seconds: float) -> str:
    """Format a length of time to the nearest minute: "45 min", "3 h" or "7 h 05 min"."""
    hours, minutes = divmod(round(seconds / 60), 60)
    if not hours:
        return f"{minutes} min"
    return f"{hours} h {minutes:02} min" if minutes else f"{hours} h"


def percent(share: float | None) -> str:
    """Format a share with one decimal, unless it is exactly 0% or 100%."""
    if share is None:
        return MISSING
    return f"{share:.0%}" if share in (0, 1) else f"{share:.1%}"


def roughly(value: float, currency: str | None = None) -> str:
    """Format a forecast to three significant figures, as it is no surer: 1,234,567 is 1,230,000."""
    return f"{round(float(f'{value:.3g}')):,} {currency or ''}".rstrip()


def money(amount: float | None, currency: str | None) -> str:
    """Format an amount with its currency, if the config names one."""
    if amount is None:
        return MISSING
    return f"{amount:,.2f} {currency}" if currency else f"{amount:,.2f}"
