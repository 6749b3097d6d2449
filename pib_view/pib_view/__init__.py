"""The browser view, for drawing, moving and calibrating, and the classroom page."""

import importlib
from typing import TYPE_CHECKING, Any

from pib_core.errors import import_extra

if TYPE_CHECKING:
    from pib_core.ros.transport import Transport
    from pib_view.classroom.site import Site
    from pib_view.guarded import GuardedServer
    from pib_view.ink import DEFAULT_INK, segments_of
    from pib_view.panels.cards import Card, style_panel
    from pib_view.scene.figure import pen_shapes, place
    from pib_view.scene.lines import LINEAR, Lines
    from pib_view.scene.sheet import BOARD_COLOR
    from pib_view.scene.skin import Patch, patches_of, skin_of, thinned
    from pib_view.scene.stage import set_up_studio
    from pib_view.settings import ClassroomSettings, ViewSettings
    from pib_view.view import View

__all__ = ["open_classroom", "open_view"]
__all__ += ["Card", "GuardedServer", "Lines", "Patch"]  # for pib's other packages
__all__ += ["BOARD_COLOR", "DEFAULT_INK", "LINEAR", "patches_of"]  # for pib's other packages
__all__ += ["pen_shapes", "place", "segments_of", "set_up_studio"]  # for pib's other packages
__all__ += ["skin_of", "style_panel", "thinned"]  # for pib's other packages

# Imported on first use, since most need viser, which is an extra.
_HOMES = {
    "guarded": ("GuardedServer",),
    "ink": ("DEFAULT_INK", "segments_of"),
    "panels.cards": ("Card", "style_panel"),
    "scene.figure": ("pen_shapes", "place"),
    "scene.lines": ("LINEAR", "Lines"),
    "scene.sheet": ("BOARD_COLOR",),
    "scene.skin": ("Patch", "patches_of", "skin_of", "thinned"),
    "scene.stage": ("set_up_studio",),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def open_view(transport: "Transport", settings: "ViewSettings", robot: str = "") -> "View":
    """Serve the view until its `close`. Raises UnavailableError without the view extra.

    `robot` is the address of a physical pib, whose own meshes are shown if it serves any.
    """
    import_extra("viser", "view")
    from pib_view.view import View

    return View(transport, settings, robot)


def open_classroom(transport: "Transport", settings: "ClassroomSettings") -> "Site":
    """Serve the page until its `close`. Raises UnavailableError without the classroom extra."""
    for module in ("flask", "waitress", "segno", "filelock"):
        import_extra(module, "classroom")
    from pib_view.classroom.site import Site

    return Site(transport, settings)
