"""Settings as ROS parameters."""

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from pib_core.errors import InputError
from pib_core.ros.options import Defaults
from pib_core.settings import SomeSettings


class Parameters(Defaults[SomeSettings]):
    """Declares a parameter for each setting. `current` follows them; bad values are refused."""

    def __init__(self, node: Node, settings: type[SomeSettings], read_only: bool = False) -> None:
        values = {}
        for declared in settings.declarations():
            descriptor = ParameterDescriptor(
                description=declared.help + (f" ({declared.si_unit})" if declared.unit else ""),
                additional_constraints=", ".join(declared.choices),
                read_only=read_only,
                dynamic_typing=True,  # so that 1 serves for 1.0; the setting checks the type
            )
            parameter = node.declare_parameter(declared.name, declared.default, descriptor)
            values[declared.name] = parameter.value
        super().__init__(settings().changed(values))
        self._names = set(values)
        node.add_on_set_parameters_callback(self._validate)
        node.add_post_set_parameters_callback(self._adopt)

    def _changed_by(self, parameters: list[Parameter]) -> SomeSettings:
        return self.current.changed({p.name: p.value for p in parameters if p.name in self._names})

    def _validate(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            self._changed_by(parameters)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _adopt(self, parameters: list[Parameter]) -> None:
        self.current = self._changed_by(parameters)
