"""The real nodes in front of a stand-in pib or the simulator, for tests and benchmarks of jobs."""

import math
import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from pib_bringup.nodes import SystemSettings
from pib_client.session import Session
from pib_core.joints import PARTS, grip_pose
from pib_core.plan_settings import PlanSettings
from pib_core.profile import Profile
from pib_core.ros.messages import plan_from_msg, plan_to_msg, sketch_to_msg
from pib_interfaces.msg import JobStatus, PlanOptions
from tests.stand_ins.ink import ink_errors, ink_of, tip_places
from tests.stand_ins.pib import StandInPib
from tests.support import wait_until

NODES = "executor", "ik", "draw"
SETUP = Profile().drawing_setup()
# With the pen in the fist, a few centimetres above the middle of the paper.
READY = grip_pose("left", "fist") | {
    name: math.radians(angle)
    for name, angle in zip(PARTS["left_arm"], (40, -42, -61, 59, 60, 21), strict=True)
}


class Rig:
    """`options` are those of StandInPib. The simulator runs in real time."""

    def __init__(self, backend, parameters=None, **options):
        self.backend, self.status = backend, JobStatus()
        self._cleanup = ExitStack()
        self.pib = self.session = self._job = None
        self.settings, self.parameters = SystemSettings(), parameters
        if backend != "sim":
            self.pib = self._cleanup.enter_context(StandInPib(**{"joints": READY, **options}))
            profile = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()), "pib.json")
            self.pib.profile().save(profile)
            self.settings = SystemSettings(backend, self.pib.address(backend), str(profile))
        self._cleanup.callback(self.stop_nodes)

    def start_nodes(self):
        self.session = Session.start(self.settings, NODES, self.parameters)
        self.wait_until_connected()
        if self.pib is None:
            self.session.move_joints(READY)

    def stop_nodes(self):
        if self.session:
            self.session.close()
            self.session = self._job = None

    def process(self, node):
        return self.session.processes.processes[node]

    def dead_nodes(self):
        """Return the status and the output of each node that has ended."""
        nodes = self.session.processes.processes if self.session else {}
        return "".join(
            f"\n{node} ended with {process.returncode}:\n{self.session.processes.output(node)}"
            for node, process in nodes.items()
            if process.poll() is not None
        )

    def wait_until_connected(self):
        self.session.topic("joint_states").get(60, fresh=True)

    def is_idle(self):
        return self._job is None or self._job.done

    def limits(self, joint):
        return np.concatenate(self.session.model().limits([joint]))

    def plan(self, sketch, **options):
        options = {"joint_acceleration": PlanSettings.joint_acceleration, **options}
        planner = self.session.action("plan_drawing")
        goal = planner.start(sketch=sketch_to_msg(sketch), options=PlanOptions(**options))
        return plan_from_msg(goal.result().plan)

    def draw(self, plan):
        """Start a job on a new sheet."""
        if self.pib:
            self.pib.servos.forget()
        return self.start_job(plan=plan_to_msg(plan))

    def start_job(self, **fields):
        self.status = JobStatus()
        self._job = self.session.action("draw").start(self._keep_status, **fields)
        return self._job

    def wait_for(self, state):
        self.wait_in_job(lambda: self.status.state == state)

    def wait_in_job(self, condition):
        wait_until(lambda: condition() or self.is_idle())
        assert not self.is_idle(), f"the job ended too soon: {self._job.wait().message}"

    def joints(self):
        """Return the true joint angles."""
        return self.pib.joints() if self.pib else self.session.joints()

    def pen_height(self):
        return float(tip_places(self.joints(), SETUP.tool, SETUP.paper)[2])

    def ink(self):
        if self.pib:
            return ink_of(self.pib.motion()[1], SETUP.tool, SETUP.paper)
        return self.session.ink()[0]

    def ink_errors(self, plan):
        return ink_errors(self.ink(), plan.drawing.strokes)

    def __enter__(self):
        try:
            self.start_nodes()
        except BaseException:
            self._cleanup.close()
            raise
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def _keep_status(self, feedback):
        self.status = feedback.status
