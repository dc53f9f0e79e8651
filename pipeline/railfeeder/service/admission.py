"""Decide which parties enter the instance, now that the rules and the travel times are known."""

from collections.abc import Sequence

from railfeeder.common.words import counted
from railfeeder.demand.points import DemandPoint
from railfeeder.io.stored import StageDiagnostics
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.rides import Rides
from railfeeder.travel.matrices import UNREACHABLE

QUICKER_ON_FOOT = "bookings that are quicker on foot"


def admit(points: Sequence[DemandPoint], rides: Rides, *, one_way: bool) -> tuple[list[DemandPoint], StageDiagnostics]:
    """Return the points, each with only the options that can be driven or else with a reason, and their diagnostics."""
    diagnostics = StageDiagnostics(
        what="parties with a stop and a train", read=sum(not point.reason for point in points)
    )
    checked = [point if point.reason else _checked(point, rides, diagnostics, one_way=one_way) for point in points]
    if not one_way:
        checked = _with_partners_refused(checked)
    elif any(point.person for point in points):
        diagnostics.warnings.append("The column 'person' is not used: the paper's rules ignore it.")
    for before, after in zip(points, checked, strict=True):
        if after.reason and not before.reason:
            diagnostics.drop(after.reason)
    diagnostics.kept = diagnostics.read - sum(diagnostics.dropped.values())
    if count := round(diagnostics.facts.get(QUICKER_ON_FOOT, 0)):
        ending = (
            "declined" if rides.rules.decline_quicker_on_foot else "not declined: see rules.decline_quicker_on_foot"
        )
        diagnostics.warnings.append(f"Quicker on foot than by bus: {counted(count, 'booking')}, {ending}.")
    return checked, diagnostics


def _checked(point: DemandPoint, rides: Rides, diagnostics: StageDiagnostics, *, one_way: bool) -> DemandPoint:
    if one_way and point.home:
        return point.left_out("paper_rules", "Set rules.kind to service, which plans trips home too.")
    if point.source == "booking" and not point.wheelchairs and _quicker_on_foot(point, rides):
        diagnostics.count(QUICKER_ON_FOOT)
        point = point.model_copy(update={"quicker_on_foot": True})
        if rides.rules.decline_quicker_on_foot:
            remedy = f"Walk the {point.station_walk_m:,.0f} m, or set rules.decline_quicker_on_foot to false."
            return point.left_out("quicker_on_foot", remedy)
    own, *others = point.stops
    usable = [
        option
        for option in others
        if not one_way and option.stop in rides.matrices.index and rides.direct_s(point, option.stop) < UNREACHABLE
    ]
    return point.model_copy(update={"options": [own, *usable]})


def _quicker_on_foot(point: DemandPoint, rides: Rides) -> bool:
    if point.station_walk_m is None or (direct_s := rides.direct_s(point)) >= UNREACHABLE:
        return False
    by_bus_s = point.walk_m / WALK_MPS + rides.dwell_s + direct_s + rides.spacing(point.train).margin_s
    return point.station_walk_m / WALK_MPS < by_bus_s


def _with_partners_refused(points: list[DemandPoint]) -> list[DemandPoint]:
    """Refuse the other bookings of anyone who has one refused, so that nobody is taken out and left there."""
    refused = {point.person: point.id for point in reversed(points) if point.person and point.reason}
    return [
        point.left_out("partner", f"Mend booking {refused[point.person]} of the same person, or clear 'person' here.")
        if point.person and point.person in refused and not point.reason
        else point
        for point in points
    ]
