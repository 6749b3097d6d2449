"""Finding faces, objects, markers and what the user has taught."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pib_vision.annotating import annotated
    from pib_vision.detections import Detection, Detections, Detector
    from pib_vision.faces import Face
    from pib_vision.finding import find
    from pib_vision.messages import seen_by
    from pib_vision.models.store import fetch_models, has_models
    from pib_vision.sitters import Sitting, sitting_in
    from pib_vision.subjects import subject_of
    from pib_vision.taught import forget, learn, taught_names
    from pib_vision.things import objects_from

__all__ = ["Detection", "Detections", "Detector", "find", "forget", "learn", "taught_names"]
# For pib's other packages.
__all__ += ["Face", "Sitting", "annotated", "fetch_models", "has_models", "seen_by"]
__all__ += ["objects_from", "sitting_in", "subject_of"]

# Imported on first use, so that `pib_vision.settings` stays quick to import.
_EXPORTS = {
    "annotating": ("annotated",),
    "detections": ("Detection", "Detections", "Detector"),
    "faces": ("Face",),
    "finding": ("find",),
    "messages": ("seen_by",),
    "models.store": ("fetch_models", "has_models"),
    "sitters": ("Sitting", "sitting_in"),
    "subjects": ("subject_of",),
    "taught": ("forget", "learn", "taught_names"),
    "things": ("objects_from",),
}


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
