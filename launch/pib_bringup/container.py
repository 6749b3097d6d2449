"""A process for the nodes that are named before --ros-args."""

import importlib
import sys

from pib_bringup.nodes import home_of
from pib_core.ros.running import run_node


def main() -> None:
    """Run the nodes until they are told to stop."""
    names = sys.argv[1 : sys.argv.index("--ros-args")]
    modules = {name: importlib.import_module(f"{home_of(name)}.node") for name in names}
    if len(names) == 1:
        modules[names[0]].main()  # It may tune the interpreter, which it has to itself.
    else:
        run_node(*(getattr(module, f"{name.title()}Node") for name, module in modules.items()))
