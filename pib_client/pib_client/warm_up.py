"""`python -m pib_client.warm_up` compiles the inner loops, so that no first plan waits for that."""

import logging

import numpy as np

import pib_fleet
import pib_ik
import pib_sketch
from pib_bringup import SystemSettings
from pib_client.session import LocalSession
from pib_core import compiled  # Once Numba is loaded, sketches use it too.
from pib_core.ros.interfaces import Target
from pib_core.ros.messages import position_msg
from pib_ik.kinematics import POSITION

IN_REACH = (0.35, 0.2, 0.8)  # m


def warm_up() -> None:
    """Run every kernel once, on pib, another arm and a fleet. Numba keeps the code on disk."""
    picture = np.full((60, 80), 255, np.uint8)
    picture[10, 10:70] = picture[10:50, 10] = picture[50, 30:70] = picture[25:55, 50] = 0
    sketch = pib_sketch.image_to_sketch(picture)
    for name in ("pib", "rail_arm"):
        model = pib_ik.load_model(name)
        plan = pib_ik.sketch_to_trajectory(sketch, model=model)
        assert plan.drawing is not None
        link = plan.drawing.tool.link
        pib_ik.solve_ik(model, link, model.pose(link, plan.named(plan.positions)))
    with LocalSession(SystemSettings(), ("executor", "ik"), {}) as session:
        aim = {"pose": position_msg(IN_REACH), "weights": list(map(float, POSITION))}
        session.solve(Target(mode=Target.POSE, part="left_arm", **aim))
    fleet = pib_fleet.Fleet()
    fleet.add_objects((1, 1, 1), (2, 0), fixed=True)
    fleet.add_robot("trolley", give_way=True).go_to(4, 0)
    fleet.step()


if __name__ == "__main__":
    logging.getLogger(compiled.__name__).disabled = True  # It would advise running this.
    warm_up()
