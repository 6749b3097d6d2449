"""The errors that pib raises. Each message names the cause and, where there is one, the cure."""

import importlib
from collections.abc import Iterable
from types import ModuleType

COMPILING = (
    "pib: compiling the inner loops, which takes half a minute or more, and only once; "
    "`python -m pib_client.warm_up` does it ahead"
)
STOPPED = "the robot is stopped; run `pib release` to let it move again"


class PibError(Exception):
    """Base of all our errors. `kind` is how the class travels in a ROS result."""

    kind = "internal"


class InputError(PibError):
    """A file, value or request that cannot be used. Nothing has moved."""

    kind = "input"


class UnreachableError(PibError):
    """The arm cannot get there, or not without hitting something."""

    kind = "unreachable"


class RobotError(PibError):
    """The robot refused a motion, or could not finish it."""

    kind = "robot"


class UnavailableError(PibError):
    """A node, device, library or connection that is needed is not there."""

    kind = "unavailable"


class TimedOutError(PibError):
    """Something that is there did not answer in time."""

    kind = "timeout"


class CancelledError(PibError):
    """The work was cancelled before it ended."""

    kind = "cancelled"


def error_of_kind(kind: str, message: str) -> PibError:
    """Return the error that a ROS result stands for."""
    classes = {error_class.kind: error_class for error_class in PibError.__subclasses__()[::-1]}
    return classes.get(kind, PibError)(message)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import a library that an optional extra brings, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise UnavailableError(
            f"this needs the {extra} extra ({error}); "
            f"in the pib-ros folder, run: pip install '.[{extra}]'"
        ) from error


def nearest(name: str, known: Iterable[str]) -> str:
    """Return for a message the known names that are most like a wrong one, or else the first."""
    from difflib import get_close_matches

    names = {each.lower(): each for each in known}
    near = get_close_matches(name.lower(), names) + [it for it in names if name.lower() in it][:5]
    shown = [names[each] for each in dict.fromkeys(near or names)]
    return ", ".join(shown[:12]) + ", ..." * (len(shown) > 12)
