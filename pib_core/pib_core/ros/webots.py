"""The topics between the executor's Webots backend and the plugin inside Webots."""

import json
from dataclasses import asdict, dataclass

from pib_core.joints import ARMS
from pib_core.paper import Paper, Tool

COMMAND_TOPIC = "webots/commands"  # the 26 angles, in the order of MOTORS
STATE_TOPIC = "webots/joint_states"
LAYOUT_TOPIC = "webots/layout"
QUEUE_DEPTH = 100
PEN_LINKS = {f"palm_{arm}": arm for arm in ARMS}


@dataclass(frozen=True)
class Layout:
    """Where pen and paper are. `sheet` changes with each new sheet, and is empty before any."""

    tool: Tool
    paper: Paper
    sheet: str = ""

    def to_json(self) -> str:
        """Return the text of a message on LAYOUT_TOPIC."""
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Layout":
        """Read a message on LAYOUT_TOPIC."""
        fields = json.loads(text)
        tool, paper = Tool.from_dict(fields["tool"]), Paper.from_dict(fields["paper"])
        return cls(tool, paper, fields["sheet"])
