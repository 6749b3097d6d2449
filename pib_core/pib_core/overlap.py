"""How deep two of the scene's objects are in each other."""

import numpy as np

from pib_core.arrays import Array
from pib_core.objects import ROUND_KINDS, SceneObject

_ANGLES = np.radians(np.arange(180))
_AROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES), 0 * _ANGLES])


def overlap(one: SceneObject, other: SceneObject) -> float:
    """Return how far (m) one must move to clear the other. A cup is solid, and a mesh its box."""
    axes = [each.pose[:3, :3].T for each in (one, other)]
    edges = np.cross(axes[0][:, None], axes[1]).reshape(-1, 3)
    ways = np.vstack([*axes, edges, *(_AROUND @ each for each in axes)])
    lengths = np.linalg.norm(ways, axis=1)
    ways = ways[lengths > 1e-6] / lengths[lengths > 1e-6, None]
    apart = np.abs(ways @ (one.center - other.center))
    return float((_reach(one, ways) + _reach(other, ways) - apart).min())


def _reach(thing: SceneObject, ways: Array) -> Array:
    """Return how far (m) a thing reaches from its centre in each direction."""
    x, y, z = (np.abs(ways @ thing.pose[:3, :3]) * thing.size / 2).T
    return np.asarray(z + (np.hypot(x, y) if thing.kind in ROUND_KINDS else x + y))
