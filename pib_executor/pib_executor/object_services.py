"""The executor's part in picking things up: a simulator's objects, and the fingers' currents."""

from pib_core.errors import PibError
from pib_core.objects import BOARD
from pib_core.ros.host import Host
from pib_core.ros.interfaces import GetCurrents, SceneObjects, SetObjects
from pib_core.ros.object_messages import objects_from_msg, objects_to_msg
from pib_executor.backend import Backend


class ObjectServices:
    """Listens to `objects`, and serves `executor/set_objects` and `executor/get_currents`."""

    def __init__(self, host: Host, backend: Backend) -> None:
        self._host, self._backend = host, backend
        host.transport.listen("objects", self._hear_objects)
        host.serve("executor/set_objects", self._set_objects)
        host.serve("executor/get_currents", self._get_currents, may_wait=True)

    def _hear_objects(self, message: SceneObjects) -> None:
        """What pib has only seen is no part of the world until someone puts it there."""
        put = [each for each in message.objects if each.serial or each.name == BOARD]
        try:
            self._backend.set_objects(objects_from_msg(put))
        except PibError as error:
            self._host.log_error(f"the simulator keeps its objects as they were: {error}")

    def _set_objects(self, request: SetObjects.Request, response: SetObjects.Response) -> None:
        if request.objects or request.remove or request.replace:
            remove = None if request.replace else request.remove
            self._backend.set_objects(objects_from_msg(request.objects), remove)
        response.objects = objects_to_msg(self._backend.objects().values())

    def _get_currents(self, request: GetCurrents.Request, response: GetCurrents.Response) -> None:
        currents = self._backend.finger_currents()
        response.joint_names, response.currents = list(currents), list(currents.values())
