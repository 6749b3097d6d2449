"""The `plan_drawing` action."""

from pib_core.plan_settings import PlanSettings, setup_for
from pib_core.rack_scene import pens_for
from pib_core.ros.host import Goal, Host
from pib_core.ros.interfaces import PlanDrawing
from pib_core.ros.messages import plan_to_msg, sketch_from_msg
from pib_core.ros.options import Defaults
from pib_core.trajectory import Trajectory
from pib_ik.correction import sleeved
from pib_ik.drawing import profile_for
from pib_ik.drawing.fitting import OutOfReachError
from pib_ik.drawing.planner import plan_drawing
from pib_ik.drawing.workspace import Workspace
from pib_ik.server.robot import ServedRobot


class DrawingServer:
    """Serves `plan_drawing`, in the shared scene."""

    def __init__(self, host: Host, robot: ServedRobot, settings: Defaults[PlanSettings]) -> None:
        self._robot, self._settings = robot, settings
        host.serve_action("plan_drawing", self._serve)

    def _serve(self, goal: Goal) -> None:
        try:
            plan = goal.compute(lambda: self._plan(goal))
        except OutOfReachError as error:
            goal.result.success_rate = error.success_rate
            raise
        goal.result.plan = plan_to_msg(plan)
        goal.result.success_rate = plan.metadata["success_rate"]
        goal.result.warnings = plan.metadata["warnings"]
        goal.result.message = f"planned {len(plan.times)} points, {plan.duration:.1f} s"

    def _plan(self, goal: Goal) -> Trajectory:
        def report(current: int, total: int, success: bool) -> None:
            goal.check_cancelled()
            goal.feedback(PlanDrawing.Feedback(current=current, total=total, success=success))

        settings = self._settings.for_request(goal.request.options)
        sketch = sketch_from_msg(goal.request.sketch)
        scene = self._robot.scene()
        setup = setup_for(profile_for(scene.model, scene.profile, settings), settings)
        self._robot.check_free_for_pen(setup.tool)
        if setup.grip == "fist" and pens_for(scene.objects, setup.arm):
            setup = sleeved(setup)
        around = scene.model, scene.obstacles, scene.joints, goal.check_cancelled
        return plan_drawing(sketch, Workspace(setup, settings, *around), report)
