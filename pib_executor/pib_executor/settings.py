"""The executor's parameters, which are also launch arguments."""

import re
from dataclasses import dataclass

from pib_core.errors import InputError
from pib_core.settings import Settings, setting

HARDWARE_BACKENDS = ("rosbridge", "tinkerforge")
BACKENDS = ("sim", "webots", *HARDWARE_BACKENDS, "ros2_control")
CAMERA_BACKENDS = ("webots", "rosbridge")
ACTION_NAME = "follow_joint_trajectory"  # under a controller's name


@dataclass(frozen=True)
class PropSettings(Settings):
    """What the physics simulator's camera sees besides the board, the objects and the arms."""

    sitter: str = setting("", "A photo that stands before the physics simulator's camera")


@dataclass(frozen=True)
class ExecutorSettings(Settings):
    """Fixed when the node starts."""

    backend: str = setting("sim", "What the executor drives", choices=BACKENDS)
    robot: str = setting("", "Address of the physical pib, as HOST or HOST:PORT")
    profile: str = setting("", "The robot's profile file, on the executor's machine")
    sim: str = setting("ideal", "The embedded simulator", choices=("ideal", "physics"))
    flaws: int = setting(-1, "Seed of the physics simulator's flaws; -1 for none", low=-1)
    harder: bool = setting(False, "Give that seed the flaws of the harder arm")
    real_time: bool = setting(True, "Run the simulator in real time, not as fast as it can")
    frame_prefix: str = setting("", "Prefix of all frame names; by default the namespace and a /")
    model: str = setting("pib", "The robot: a name from `pib models`, or a URDF or xacro file")
    tip: str = setting("", "The link at the end of that robot's arm; by default it is worked out")
    controller: str = setting(
        "", "For ros2_control: the arm's trajectory controller, by its name or its action's"
    )
    joint_states: str = setting(
        "", "For ros2_control: the arm's JointState topic; by default the one beside the controller"
    )

    @property
    def has_camera(self) -> bool:
        """Whether this backend gives the head camera's frames."""
        return self.sim == "physics" if self.backend == "sim" else self.backend in CAMERA_BACKENDS

    @property
    def controller_name(self) -> str:
        """The whole ROS name of the controller, or nothing."""
        name = f"/{self.controller.strip('/')}".removesuffix(f"/{ACTION_NAME}")
        return name if self.controller else ""

    @property
    def joint_states_name(self) -> str:
        """The whole ROS name of the topic with the joint states of the controller's arm."""
        beside = f"{self.controller_name.rpartition('/')[0]}/joint_states"
        return f"/{(self.joint_states or beside).strip('/')}"

    @property
    def address(self) -> str:
        """What a physical robot's claim, stop and jobs are kept under; nothing for a simulator."""
        return self.robot or self.controller_name

    @property
    def is_pib(self) -> bool:
        """Whether the model is our own of pib."""
        return self.model in ("", "pib")

    def require_pib(self, what: str) -> None:
        """Raise InputError for any other model."""
        if not self.is_pib:
            raise InputError(f"{what} is only for pib, not for {self.model}; leave one of them out")

    def check_backend(self) -> None:
        """Raise InputError unless these settings together name one robot."""
        if self.backend == "ros2_control":
            self._check_controller()
        elif self.controller or self.joint_states:
            raise InputError("`controller` and `joint_states` need the backend ros2_control")
        if self.robot:
            self.require_pib("an address in `robot`")
        if self.backend in ("webots", *HARDWARE_BACKENDS):
            self.require_pib(f"the {self.backend} backend")
        if self.sim == "physics":
            self.require_pib("the physics simulator")
        if self.backend in HARDWARE_BACKENDS and not self.robot:
            raise InputError(f"the {self.backend} backend needs the robot's address; give `robot`")
        if self.robot and self.backend not in HARDWARE_BACKENDS:
            raise InputError(f"`robot` needs the backend {' or '.join(HARDWARE_BACKENDS)}")
        if self.flaws >= 0 and self.sim != "physics":
            raise InputError("only the physics simulator has flaws; set `sim` to physics")
        if self.harder and self.flaws < 0:
            raise InputError("the harder arm needs a seed; give `flaws` one")

    def check_apart(self, namespace: str) -> None:
        """Raise InputError if our topics would be taken for those of the controller's stack."""
        theirs = [
            name.rpartition("/")[0] for name in (self.controller_name, self.joint_states_name)
        ]
        if f"/{namespace.strip('/')}".rstrip("/") in ("", self.controller_name, *theirs):
            raise InputError(
                f"in the namespace /{namespace.strip('/')} our joint_states and robot_description "
                "would meet the robot's own; give another `namespace`"
            )

    def _check_controller(self) -> None:
        if not self.controller:
            raise InputError(
                "the ros2_control backend needs the arm's controller; give `controller` "
                "one of the trajectory controllers that `ros2 control list_controllers` shows"
            )
        if self.is_pib:
            raise InputError("the ros2_control backend is for other arms than pib; give `model`")
        for name in (self.controller_name, self.joint_states_name):
            if not re.fullmatch(r"(/[A-Za-z_]\w*)+", name, re.ASCII):
                raise InputError(f"{name!r} is not a ROS name; copy it from `ros2 action list`")
