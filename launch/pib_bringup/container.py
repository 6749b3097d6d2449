"""A process for the nodes that are named before --ros-args."""

import importlib
import sys

from pib_core.ros.running import run_node


def main() -> None:
    """Run the nodes until they are told to stop."""
    names = sys.argv[1 : sys.argv.index("--ros-args")]
    homes = {name: "pib_view.classroom" if name == "classroom" else f"pib_{name}" for name in names}
    modules = {name: importlib.import_module(f"{home}.node") for name, home in homes.items()}
    if len(names) == 1:
        modules[names[0]].main()  # It may tune the interpreter, which it has to itself.
    else:
        run_node(*(getattr(module, f"{name.title()}Node") for name, module in modules.items()))
