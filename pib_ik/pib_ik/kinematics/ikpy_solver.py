"""Single poses by ikpy, as an alternative to our own search."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, import_extra
from pib_ik.kinematics.objectives import FULL_POSE, PEN_AXIS, POSITION, Objective, PoseObjective
from pib_ik.kinematics.solver import Solver

RESTARTS = 8
ORIENTATION_MODES: dict[tuple[int, ...], str | None] = {
    POSITION: None,
    PEN_AXIS: "Z",
    FULL_POSE: "all",
}


class IkpySolver(Solver):
    """ikpy knows neither mimic joints nor weights, only a position, with a z axis or a rotation."""

    def _attempts(self, objective: Objective, start: Array) -> Iterator[Array]:
        if (
            not isinstance(objective, PoseObjective)
            or tuple(objective.weights > 0) not in ORIENTATION_MODES
        ):
            raise InputError(
                "ikpy solves for a position, alone or with the z axis or the whole orientation; "
                "for other weights, set the solver to dls"
            )
        mode, chain = ORIENTATION_MODES[tuple(objective.weights > 0)], self._ikpy_chain()
        orientation = objective.pose[:3, 2] if mode == "Z" else objective.pose[:3, :3]
        for seed in (start, *self._nearest_seeds(objective)[:RESTARTS]):
            initial = chain.active_to_full(seed, np.zeros(len(chain.links)))
            solved = chain.inverse_kinematics(
                objective.pose[:3, 3], orientation, mode, initial_position=initial
            )
            yield self._descend(objective, chain.active_from_full(solved)[None], 0, start)

    def _ikpy_chain(self) -> Any:
        link_type = import_extra("ikpy.link", "ikpy").URDFLink
        links = []
        for joint in self._model.chain(self._link):
            if joint.kind == "fixed":
                links.append(_link(link_type, joint.origin))
            elif joint.motor in self._held:
                links.append(_link(link_type, joint.transform(self._held[joint.motor])))
            elif joint.mimics:
                raise InputError(f"ikpy cannot drive the mimic joint {joint.name}; use dls")
            else:
                slides = joint.kind == "prismatic"
                links.append(
                    _link(
                        link_type,
                        joint.origin,
                        joint_type="prismatic" if slides else "revolute",
                        bounds=(joint.lower, joint.upper),
                        **{"translation" if slides else "rotation": joint.axis},
                    )
                )
        links.append(_link(link_type, self._offset))
        mask = [link.joint_type != "fixed" for link in links]
        return import_extra("ikpy.chain", "ikpy").Chain(links, mask)


def _link(link_type: Any, origin: Array, joint_type: str = "fixed", **motion: Any) -> Any:
    # Taking the yaw out first keeps roll and pitch exact when the pitch is a right angle.
    yaw = np.arctan2(origin[1, 0], origin[0, 0])
    forward, left = np.array([[np.cos(yaw), np.sin(yaw)], [-np.sin(yaw), np.cos(yaw)]]) @ origin[:2]
    angles = np.arctan2(-left[2], left[1]), np.arctan2(-origin[2, 0], forward[0]), yaw
    return link_type(
        "link", origin[:3, 3], angles, joint_type=joint_type, use_symbolic_matrix=False, **motion
    )
