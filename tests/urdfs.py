"""Small URDFs for tests."""

import numpy as np
import pytest

from pib_core.mesh_file import write_stl
from pib_core.ros_packages import examples_folder

LIMIT = '<limit lower="-2" upper="2" velocity="1" effort="1"/>'
TETRAHEDRON = np.vstack([np.zeros(3), np.eye(3)])[[[0, 2, 1], [0, 1, 3], [0, 3, 2], [1, 2, 3]]]

needs_examples = pytest.mark.skipif(not examples_folder(), reason="needs example-robot-data")


def joint(
    name, parent, child, kind="revolute", xyz="0 0 0.2", axis="0 1 0", more=LIMIT, rpy="0 0 0"
):
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{xyz}" rpy="{rpy}"/><axis xyz="{axis}"/>{more}</joint>\n'
    )


def limb(name, parent, child, *arguments, shape="", **options):
    """A joint with its child link."""
    link = f'<link name="{child}">{shape}</link>'
    return link + joint(name, parent, child, *arguments, **options)


def chain(count, parent="base", prefix="", **options):
    """Joints j1, j2, ... with their links l1, l2, ..."""
    links = [parent, *(f"{prefix}l{each + 1}" for each in range(count))]
    return "".join(
        limb(f"{prefix}j{each + 1}", *links[each : each + 2], **options) for each in range(count)
    )


def robot(*pieces, base=""):
    return f'<robot name="test">\n<link name="base">{base}</link>\n{"".join(pieces)}</robot>\n'


def mesh(filename, role="collision", more=""):
    return f'<{role}><geometry><mesh filename="{filename}" {more}/></geometry></{role}>'


def written(path, text=None):
    """Write a text, or without one a mesh."""
    path.parent.mkdir(parents=True, exist_ok=True)
    write_stl(path, TETRAHEDRON / 10) if text is None else path.write_text(text, "utf-8")
    return path
