"""Decide which parties enter the instance, now that the rules and the travel times are known."""

from collections.abc import Sequence

from railfeeder.common.words import counted
from railfeeder.demand.points import DemandPoint
from railfeeder.io.stored import StageDiagnostics
from railfeeder.problem.sparse import UNREACHABLE
from railfeeder.roads.foot.walking import WALK_MPS
from railfeeder.service.rides import Rides

QUICKER_ON_FOOT = "bookings that are quicker on foot"


def admit(points: Sequence[DemandPoint], rides: Rides, *, one_way: bool) -> tuple[list[DemandPoint], StageDiagnostics]:
    """Return every point, with either the stops that a bus can reach or a reason for refusing it, and diagnostics."""
    diagnostics = StageDiagnostics(
        what="parties with a stop and a train", read=sum(not point.reason for point in points)
    )
    admitted = [point if point.reason else _admit_point(point, rides, diagnostics, one_way=one_way) for point in points]
    if not one_way:
        admitted = _refuse_partners(admitted)
    elif any(point.person for point in points):
        diagnostics.warnings.append("The column 'person' is not used: the paper's rules ignore it.")
    for before, after in zip(points, admitted, strict=True):
        if after.reason and not before.reason:
            diagnostics.drop(after.reason)
    diagnostics.kept = diagnostics.read - sum(diagnostics.dropped.values())
    quicker_on_foot = round(diagnostics.facts.get(QUICKER_ON_FOOT, 0))
    if quicker_on_foot:
        ending = (
            "declined" if rides.rules.decline_quicker_on_foot else "not declined: see rules.decline_quicker_on_foot"
        )
        diagnostics.warnings.append(f"Quicker on foot than by bus: {counted(quicker_on_foot, 'booking')}, {ending}.")
    return admitted, diagnostics


def _admit_point(point: DemandPoint, rides: Rides, diagnostics: StageDiagnostics, *, one_way: bool) -> DemandPoint:
    if one_way and point.home:
        return point.left_out("paper_rules", "Set rules.kind to service, which plans trips home too.")
    if point.source == "booking" and not point.wheelchairs and _is_quicker_on_foot(point, rides):
        diagnostics.count(QUICKER_ON_FOOT)
        point = point.model_copy(update={"quicker_on_foot": True})
        if rides.rules.decline_quicker_on_foot:
            remedy = f"Walk the {point.station_walk_m:,.0f} m, or set rules.decline_quicker_on_foot to false."
            return point.left_out("quicker_on_foot", remedy)
    first_stop, *alternatives = point.stops
    reachable = [
        option
        for option in ([] if one_way else alternatives)
        if option.stop in rides.matrices.index and rides.direct_s(point, option.stop) < UNREACHABLE
    ]
    return point.model_copy(update={"options": [first_stop, *reachable]})


def _is_quicker_on_foot(point: DemandPoint, rides: Rides) -> bool:
    if point.station_walk_m is None:
        return False
    direct_s = rides.direct_s(point)
    by_bus_s = point.walk_m / WALK_MPS + rides.dwell_s + direct_s + rides.spacing(point.train).margin_s
    return direct_s < UNREACHABLE and point.station_walk_m / WALK_MPS < by_bus_s


def _refuse_partners(points: list[DemandPoint]) -> list[DemandPoint]:
    """Refuse all of a person's bookings if one is refused, so that nobody is taken out and left with no ride home."""
    first_refused = {point.person: point.id for point in reversed(points) if point.person and point.reason}

    def with_refusal(point: DemandPoint) -> DemandPoint:
        if point.reason or not point.person or point.person not in first_refused:
            return point
        remedy = f"Mend booking {first_refused[point.person]} of the same person, or clear 'person' here."
        return point.left_out("partner", remedy)

    return [with_refusal(point) for point in points]
