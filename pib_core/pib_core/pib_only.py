"""Refusing for other robots what is made for pib's body."""

from pib_core.errors import InputError
from pib_core.model import RobotModel


def check_pib(model: RobotModel, feature: str) -> None:
    """Raise InputError, which names the `feature`, unless the model is pib's."""
    if not model.is_pib:
        raise InputError(f"{feature} is for pib alone; {model.name} can draw and move")
