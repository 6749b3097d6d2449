"""The model of the pib humanoid: geometry, limits and pens."""

import hashlib
import os
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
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
    # Expanding takes a tenth of a second, so the result is kept with the bytecode.
    source = package_file(__file__, "pib.urdf.xacro")
    files = [Path(__file__), *sorted(source.parent.glob("*.xacro"))]
    mark = hashlib.sha256(b"".join([pen.encode(), *map(Path.read_bytes, files)])).hexdigest()
    kept = Path(__file__).with_name("__pycache__") / f"{mark[:16]}.xml"
    with suppress(OSError, ValueError):
        if (text := kept.read_text("utf-8")).endswith("</robot>"):  # Else it is cut short.
            return text
    text = expand_xacro(source, {"pen": pen})
    with suppress(OSError):
        kept.parent.mkdir(exist_ok=True)
        (draft := kept.with_suffix(f".{os.getpid()}")).write_text(text, "utf-8")
        draft.replace(kept)
    return text


def expand_xacro(
    path: Path,
    arguments: Mapping[str, str],
    find: Callable[[str], str] | None = None,
    read: Callable[[str], str | bytes] = lambda file: Path(file).read_bytes(),
) -> str:
    """Return the XML that a xacro file stands for. Raises whatever xacro does.

    `find` gives the folder for `$(find package)`, and `read` the content of each file.
    """
    from xml.dom import minidom

    import xacro
    from xacro import substitution_args

    def parse(_: None, file: str) -> minidom.Document:
        return minidom.parseString(read(file))

    # xacro has no hooks for these. It would ask ament alone, and read in the locale's encoding.
    with _xacro_lock:
        before = xacro.parse, substitution_args._eval_find
        xacro.parse, substitution_args._eval_find = parse, find or before[1]
        try:
            return str(xacro.process_file(str(path), mappings=dict(arguments)).toxml())
        finally:
            xacro.parse, substitution_args._eval_find = before
