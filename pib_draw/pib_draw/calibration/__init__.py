"""The guided calibration. It knows the commands it sent, the user's touches and the photos."""

from pib_draw.calibration.dialogue import Answer, Kind, Prompt
from pib_draw.calibration.layout import sheet_pdf
from pib_draw.calibration.scripted import ScriptedUser

__all__ = ["Answer", "Kind", "Prompt", "ScriptedUser", "sheet_pdf"]
