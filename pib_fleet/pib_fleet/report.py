"""What a run has come to."""

from collections import Counter
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pib_fleet.fleet import Fleet

FORMAT, VERSION = "pib-fleet-report", 1
STATUSES = ("done", "failed", "cancelled", "running", "queued")


def report_of(fleet: "Fleet") -> dict[str, Any]:
    """Return the speed, the collisions, the actions, and where everything is now."""
    statuses = Counter(action.status for action in fleet.actions)
    return {
        "format": FORMAT,
        "version": VERSION,
        "simulated_s": fleet.time,
        "steps": round(fleet.time / fleet.time_step),
        "stepping_s": fleet.stepping_s,
        "times_real_time": fleet.time / fleet.stepping_s if fleet.stepping_s else 0.0,
        "collisions": len(fleet.collisions),
        "statuses": {status: statuses[status] for status in STATUSES},
        "names": list(fleet.robots),
        "poses": fleet.poses.tolist(),
        "objects": {name: list(center) for name, center in fleet.objects.items()},
        "collision_events": [dict(vars(event)) for event in fleet.collisions],
        "actions": [asdict(action) for action in fleet.actions],
    }
