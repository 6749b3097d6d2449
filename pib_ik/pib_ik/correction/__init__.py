"""From an ideal plan to the commands with which one particular, sloppy arm draws it."""

from pib_ik.correction.plans import correct

__all__ = ["correct"]
