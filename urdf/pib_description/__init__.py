"""The model of the pib humanoid: geometry, limits and pens."""

import threading
from functools import cache
from pathlib import Path

__all__ = ["robot_description"]

_xacro_lock = threading.Lock()  # xacro keeps its state in globals


def package_file(package_init: str, name: str) -> Path:
    """Find a data file of the package whose `__file__` is given, however it was installed."""
    package = Path(package_init).resolve().parent
    for folder in (package / "share", package.parent):  # a wheel, a checkout
        if (folder / name).exists():
            return folder / name
    from ament_index_python import get_package_share_path

    return Path(get_package_share_path(package.name), name)


@cache
def robot_description(pen: str = "fist_left") -> str:
    """Return pib's URDF. `pen` is the one that is shown, such as finger_right, or none."""
    import xacro

    path = package_file(__file__, "pib.urdf.xacro")
    with _xacro_lock:
        return str(xacro.process_file(str(path), mappings={"pen": pen}).toxml())
