"""Markers and units as the window words them."""

from egg_stream.core.markers import Marker, MarkerKind, meal_time_s
from egg_stream.core.recording import Header
from egg_stream.core.units import MICROVOLTS_PER, unit_label
from egg_stream.live.snapshot import Snapshot

KIND_NAMES = {
    MarkerKind.MEAL_START: "Meal start",
    MarkerKind.MEAL_END: "Meal end",
    MarkerKind.SYMPTOM: "Symptom",
    MarkerKind.ARTIFACT: "Artifact",
    MarkerKind.NOTE: "Note",
}


def marker_caption(marker: Marker) -> str:
    if marker.kind in (MarkerKind.MEAL_START, MarkerKind.MEAL_END) or not marker.label.strip():
        return KIND_NAMES[marker.kind]
    score = "" if marker.score is None else f" {marker.score:g}/10"
    return " ".join(marker.label.split()) + score


def has_phases(snapshot: Snapshot) -> bool:
    """A stored recording with no meal marker may just as well have been made after a meal."""
    return snapshot.playback is None or meal_time_s(snapshot.markers) is not None


def shown_unit(header: Header | None) -> tuple[float, str]:
    """The factor to the unit in which amplitudes are shown, and that unit."""
    if header is None or header.unit is None:
        return 1.0, unit_label(None)
    return MICROVOLTS_PER[header.unit], unit_label("uV")
