"""The whole scene: floor, robots, boxes, sheets and names, and the controls of the camera."""

import numpy as np
import viser

from pib_core.arrays import Array
from pib_fleet.builds import Build
from pib_fleet.fleet import Fleet
from pib_fleet.view import cameras
from pib_fleet.view.boxes import Boxes
from pib_fleet.view.crowds import Crowd
from pib_fleet.view.floor import Floor
from pib_fleet.view.sheets import Sheets
from pib_view import set_up_studio

MAX_NAMED = 64  # robots, in a fleet whose names are shown
NAME_GAP = 0.1  # m above a robot
CLOSE_UP = np.array([[-0.6, -0.6, 0], [0.8, 0.6, 1]])  # of its size, with a sheet before it
ANY_ROBOT = "Choose one"


class Hall:
    """`show` is for the thread that steps. Cameras go by what it has left in `_places`."""

    def __init__(self, server: viser.ViserServer, fleet: Fleet) -> None:
        set_up_studio(server)
        self._scene = scene = server.scene
        self._world = fleet._world
        self._floor, self._sheets = Floor(scene), Sheets(scene, fleet)
        self._blocks, self._loose = Boxes(scene, "/structure"), Boxes(scene, "/objects")
        self._crowds: list[Crowd] = []
        self._names = scene.add_frame("/names", show_axes=False)
        self._labels: list[viser.LabelHandle] = []
        self._sizes: Array = np.empty((0, 3))  # each robot's radius, twice, and its height
        self._bounds: Array = np.array([[-1.0, -1, 0], [1, 1, 1]])
        self._places: dict[str, tuple[Array, float]] = {}  # named robots' bounds and headings
        self._add_controls(server)

    def show(self) -> bool:
        """Show the fleet as it is, and return whether nothing is left for a further call."""
        world, things = self._world, self._world.things
        if not world.names:
            return True
        if len(self._sizes) != len(world.names):
            self._gather()
        is_colliding = np.zeros(len(world.names), bool)
        is_colliding[[body for pair in world.collisions.lasting for body in pair if body >= 0]] = 1
        for crowd in self._crowds:
            crowd.show(is_colliding)
        if len(self._blocks) != len(things.blocks):
            self._blocks.show(things.blocks, [block.pose for block in things.blocks])
        self._loose.show(things.loose, list(world.object_poses().values()))
        is_whole = self._sheets.show()
        feet = np.insert(world.states[:, :2], 2, 0.0, axis=1)
        lows, highs = feet - self._sizes * (1, 1, 0), feet + self._sizes
        corners = np.vstack([lows.min(0), highs.max(0), self._blocks.bounds, self._loose.bounds])
        self._bounds = np.array([corners.min(axis=0), corners.max(axis=0)])
        self._floor.show(self._bounds, feet[is_colliding], self._sizes[is_colliding, 0])
        for robot, label in enumerate(self._labels):
            load = world.carried[robot][0].size[2] if robot in world.carried else 0.0
            label.position = (*feet[robot, :2], highs[robot, 2] + load + NAME_GAP)
            bounds = feet[robot] + self._sizes[robot] * CLOSE_UP
            self._places[world.names[robot]] = bounds, float(world.states[robot, 2])
        return is_whole

    def _gather(self) -> None:
        """Sort the robots into crowds. Callbacks may add robots while the fleet runs."""
        world, scene = self._world, self._scene
        for crowd in self._crowds:
            crowd.remove()
        for label in self._labels:
            label.remove()
        members: dict[Build, list[int]] = {}
        for robot, build in enumerate(world.builds):
            members.setdefault(build, []).append(robot)
        self._crowds, self._sizes = [], np.empty((len(world.names), 3))
        for number, robots in enumerate(members.values()):
            self._crowds.append(crowd := Crowd(scene, f"/robots/{number}", world, np.array(robots)))
            self._sizes[robots] = crowd.radius, crowd.radius, crowd.height
        names = world.names if len(world.names) <= MAX_NAMED else []
        self._labels = [
            scene.add_label(f"/names/{robot}", name, anchor="bottom-center", font_screen_scale=0.8)
            for robot, name in enumerate(names)
        ]
        self._chosen.options = (ANY_ROBOT, *names)
        self._chosen.visible = self._shows_names.visible = bool(names)

    def _add_controls(self, server: viser.ViserServer) -> None:
        look = server.gui.add_button_group("Look at", ("All", "From above"))
        self._chosen = server.gui.add_dropdown("Robot", (ANY_ROBOT,))
        self._shows_names = server.gui.add_checkbox("Names", True)

        @server.on_client_connect
        async def _greet(client: viser.ClientHandle) -> None:  # before the camera's first update
            cameras.welcome(client.camera, self._bounds)

        @look.on_click
        def _look(event: viser.GuiEvent[viser.GuiButtonGroupHandle]) -> None:
            if event.client:
                self._chosen.value = ANY_ROBOT  # type: ignore[misc]
                cameras.look_at_all(event.client.camera, self._bounds, look.value != "All")

        @self._chosen.on_update
        def _approach(event: viser.GuiEvent[viser.GuiDropdownHandle[str]]) -> None:
            if event.client and (place := self._places.get(self._chosen.value)):
                cameras.look_at(event.client.camera, place[0], place[1] - 0.4, cameras.SLANT)

        @self._shows_names.on_update
        def _toggle(_: object) -> None:
            self._names.visible = self._shows_names.value
