"""The IK server: messages in, library calls, messages out."""

from pib_core.plan_settings import PlanSettings
from pib_core.ros.host import Host
from pib_ik.server.drawing import DrawingServer
from pib_ik.server.grasping import GraspServer
from pib_ik.server.motion import MotionServer
from pib_ik.server.objects import ObjectServer
from pib_ik.server.queued import QueueServer
from pib_ik.server.robot import ServedRobot


class IkServer:
    """Drawing plans and the gate, which share one scene and the joints' speed limits."""

    def __init__(self, host: Host) -> None:
        robot, plan_settings = ServedRobot(host), host.settings(PlanSettings)
        DrawingServer(host, robot, plan_settings)
        queues = QueueServer(host, robot, plan_settings)
        MotionServer(host, robot, queues)
        GraspServer(queues, ObjectServer(host, robot))
