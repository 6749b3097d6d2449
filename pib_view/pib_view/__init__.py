"""The browser view, for drawing, moving and calibrating, and the classroom page."""

from typing import TYPE_CHECKING

from pib_core.errors import import_extra

if TYPE_CHECKING:
    from pib_core.ros.transport import Transport
    from pib_view.classroom.site import Site
    from pib_view.settings import ClassroomSettings, ViewSettings
    from pib_view.view import View

__all__ = ["open_classroom", "open_view"]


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
