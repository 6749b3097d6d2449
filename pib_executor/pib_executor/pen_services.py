"""The executor's part in a drawing: it knows the pen, tells the ink and outlives the draw node."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pib_core.arrays import Array
from pib_core.errors import InputError, PibError, UnavailableError
from pib_core.model import RobotModel
from pib_core.motors import check_known
from pib_core.paper import Paper, Tool
from pib_core.pen import lift_motion
from pib_core.ros.host import Host
from pib_core.ros.interfaces import GetInk, JobStatus, SetPen
from pib_core.ros.messages import paper_from_msg, paper_to_msg, strokes_to_msg, tool_from_msg
from pib_executor.controller import SHUTTING_DOWN, Controller
from pib_executor.goal import Goal
from pib_executor.motion import Motion
from pib_executor.profile_service import ProfileService

# On a calibrated arm the model's tip can be this far (m) from the paper that the real tip touches.
NEAR_PAPER = 0.15
HEARTBEAT_TIMEOUT = 1.5  # s
CHECK_PERIOD = 0.1  # s
MAX_LIFT = 0.1  # m


@dataclass(frozen=True)
class PenReflex:
    """Lifts the pen when no one else is left to do it. It knows nothing of boxes."""

    tool: Tool
    paper: Paper
    lift: float  # m

    def lift_pen(self, controller: Controller, model: RobotModel) -> None:
        """Start to lift a pen that may be on the paper. Raises a PibError if it cannot."""
        snapshot = controller.snapshot()
        if snapshot is None:
            return
        angles = dict(zip(snapshot.joint_names, snapshot.desired[0].tolist(), strict=True))
        if self._may_touch(angles, model):
            trajectory = lift_motion(model, angles, self.tool, self.paper, self.lift)
            controller.start(Motion(Goal.of_trajectory(trajectory), urgent=True))

    def _may_touch(self, angles: Mapping[str, float], model: RobotModel) -> bool:
        place = self.paper.from_base(self.tool.tip_in_base(angles, model))
        return bool((np.abs(place) < np.append(self.paper.size, 0) / 2 + NEAR_PAPER).all())


class PenServices:
    """Serves `executor/set_pen` and `executor/get_ink`, and watches the job's heartbeat."""

    def __init__(self, host: Host, controller: Controller, profiles: ProfileService) -> None:
        self._host, self._controller, self._profiles = host, controller, profiles
        self._reflex: PenReflex | None = None
        # Checks are counted, not seconds, so that a stall of our own is not taken for silence.
        self._silent_checks = 0
        self._watchdog = host.timer(CHECK_PERIOD, self._check_heartbeat)
        self._watchdog.cancel()
        setup = profiles.profile.drawing_setup()
        self._paper, self._has_paper = setup.paper, controller.backend.model.is_pib
        if self._has_paper:  # Another robot's paper is placed by the planner.
            controller.backend.set_pen(setup.tool, setup.paper, new_sheet=False)
        host.transport.listen("job_status", self._hear_heartbeat)
        host.serve("executor/set_pen", self._set_pen)
        host.serve("executor/get_ink", self._get_ink)

    def sheet(self) -> tuple[Paper, list[Array]] | None:
        """Return a simulator's paper and its ink, or None while it has no paper."""
        return (self._paper, self._controller.backend.ink()) if self._has_paper else None

    def lift_if_armed(self) -> None:
        """Start the lift that `set_pen` has asked for, at most once."""
        reflex = self._reflex
        self._disarm()
        try:
            if reflex:
                reflex.lift_pen(self._controller, RobotModel(self._profiles.description))
        except PibError as error:
            self._host.log_error(f"the pen stays where it is: {error}")

    def _disarm(self) -> None:
        self._reflex = None
        self._watchdog.cancel()

    def _set_pen(self, request: SetPen.Request, response: SetPen.Response) -> None:
        if not (math.isfinite(request.lift) and 0 <= request.lift <= MAX_LIFT):
            raise InputError(f"the lift must be from 0 to {MAX_LIFT:g} m, not {request.lift:g}")
        self._disarm()  # even if the robot has gone, lest it lift long after its job
        tool, paper = tool_from_msg(request.tool), paper_from_msg(request.paper)
        self._check_ready(tool)
        self._controller.backend.set_pen(tool, paper, request.new_sheet)
        self._paper, self._has_paper = paper, True
        if request.lift:
            self._reflex, self._silent_checks = PenReflex(tool, paper, request.lift), 0
            self._watchdog.reset()

    def _check_ready(self, tool: Tool) -> None:
        chain = self._controller.backend.model.chain(tool.link)
        motors = [joint.motor for joint in chain if joint.kind != "fixed"]
        if not motors:
            raise InputError(f"no motor moves {tool.link}; put the pen in a hand")
        if fault := self._controller.fault:
            raise UnavailableError(fault)
        if self._controller.closing:  # A new watchdog would cut the last lift short.
            raise UnavailableError(SHUTTING_DOWN)
        profile = self._profiles.profile
        check_known(motors, self._controller.backend.motors().unknown_joints(profile))

    def _get_ink(self, request: GetInk.Request, response: GetInk.Response) -> None:
        response.ink = strokes_to_msg(self._controller.backend.ink())
        response.paper = paper_to_msg(self._paper)

    def _hear_heartbeat(self, status: JobStatus) -> None:
        self._silent_checks = 0

    def _check_heartbeat(self) -> None:
        self._silent_checks += 1
        if self._reflex and self._silent_checks * CHECK_PERIOD > HEARTBEAT_TIMEOUT:
            reason = "the draw node has gone silent; start it again and run `pib resume`"
            self._host.log_error(reason)
            self._controller.abort(reason)
            self.lift_if_armed()
