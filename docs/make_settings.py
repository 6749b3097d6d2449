"""Write settings.md from the declarations: `./pib python docs/make_settings.py`."""

from pathlib import Path

from pib_audio.settings import PlaybackSettings, RecordingSettings, SpeechSettings
from pib_bringup.nodes import SystemSettings
from pib_client.cli.main import COMMANDS, parser_for
from pib_core.plan_settings import DRAWING_SETTINGS, PlanSettings
from pib_core.settings import Setting, Settings
from pib_draw.settings import CalibrationSettings
from pib_fleet.settings import FleetSettings
from pib_ik.settings import MotionSettings, SceneSettings
from pib_sim import FlawSettings
from pib_sketch.settings import SketchSettings
from pib_tasks.settings import TaskSettings
from pib_vision.settings import VisionSettings, WatchSettings

PAGE = Path(__file__).with_name("settings.md")
INTRODUCTION = """\
# Settings

<!-- Written by make_settings.py from the declarations in the code. -->

A setting has one name as a ROS parameter, a field of a request and a Python keyword, and there
it is in SI units: metres, radians, seconds. Its flag takes the unit that its default is shown in. A
request overrules the node's parameter, which `--params-file` or `ros2 param set` can change. The
commands `sketch`, `plan` and `reach` start no nodes and use their flags alone.
"""
SECTIONS: list[tuple[str, str, list[type[Settings]]]] = [
    ("Launch arguments", "Of `ros2 launch`, `pib up` and `Robot`.", [SystemSettings]),
    ("Sketches", "Node `sketch`, message `SketchOptions`.", [SketchSettings]),
    ("Plans", "Node `ik`, message `PlanOptions`.", [PlanSettings]),
    ("Motion", "Node `ik`.", [MotionSettings, SceneSettings]),
    ("Tasks", "Node `tasks`.", [TaskSettings]),
    ("Audio", "Node `audio`.", [SpeechSettings, PlaybackSettings, RecordingSettings]),
    ("Vision", "Node `vision`, service `detect`.", [VisionSettings, WatchSettings]),
    ("Calibration", "Node `draw`.", [CalibrationSettings]),
    ("Fleet", "Node `fleet`.", [FleetSettings]),
    ("Flaws", "Node `executor`, with the physics simulator.", [FlawSettings]),
]


def _row(setting: Setting, has_flag: bool) -> str:
    shown = setting.shown(setting.default)
    default = shown.lower() if isinstance(setting.default, bool) else shown
    meaning = setting.help + (f". One of {', '.join(setting.choices)}" if setting.choices else "")
    flag = f"`--{'no-' * (setting.default is True)}{setting.flag}`" if has_flag else ""
    return f"| `{setting.name}` | {flag} | {default} | {meaning} |"


def page() -> str:
    options = {
        name for command in COMMANDS for name in vars(parser_for(command))["_option_string_actions"]
    }
    lines = [INTRODUCTION]
    for title, note, classes in SECTIONS:
        lines += [
            f"## {title}\n\n{note}\n",
            "| Name | Flag | Default | Meaning |",
            "|---|---|---|---|",
        ]
        for settings in classes:
            for setting in settings.declarations():
                derived = settings is SketchSettings and setting.name in DRAWING_SETTINGS
                lines.append(_row(setting, f"--{setting.flag}" in options and not derived))
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
