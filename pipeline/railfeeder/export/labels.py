"""The labels and colours that are the same in every export."""

from railfeeder.analysis.outcome import Outcome
from railfeeder.export.colours import palette

PRIVATE = "Private: this plan holds riders' homes. Pass on only what is in the folder public."


def bus_colours(outcome: Outcome) -> dict[str, str]:
    """Return each bus's colour, by the bus's name."""
    return dict(zip((block.vehicle for block in outcome.blocks), palette(len(outcome.blocks)), strict=True))


def bus_labels(outcome: Outcome) -> dict[str, str]:
    """Return each bus's label: "V1", or "V1 (van)" if the fleet has several vehicle types."""
    if len(outcome.figures.vehicle_types) == 1:
        return {block.vehicle: block.vehicle for block in outcome.blocks}
    return {block.vehicle: f"{block.vehicle} ({block.vehicle_type})" for block in outcome.blocks}


def plan_title(name: str, outcome: Outcome) -> str:
    """Return the name, marked if the riders are simulated or modelled, so that no file passes them off as real."""
    return f"{name} ({outcome.rider_label} riders)" if outcome.rider_label else name
