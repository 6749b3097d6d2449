"""Settings as the options of a request."""

from collections.abc import Mapping
from typing import Any, Generic

from pib_core.settings import SomeSettings

# The member of a ParameterValue that holds the value, by its ParameterType.
VALUE_FIELDS = {1: "bool_value", 2: "integer_value", 3: "double_value", 4: "string_value"}


class Defaults(Generic[SomeSettings]):
    """A server's `current` settings, which serve where a request does not say."""

    def __init__(self, current: SomeSettings) -> None:
        self.current = current

    def for_request(self, options: Any) -> SomeSettings:
        """Return the present settings, changed by a request's options."""
        return with_options(self.current, options)


def options_msg(message_type: Any, settings: type[SomeSettings], values: Mapping[str, Any]) -> Any:
    """Return an options message that carries the given settings, checked, and no others."""
    checked = settings().changed(values)
    return message_type(**{name: getattr(checked, name) for name in values})


def with_options(settings: SomeSettings, options: Any) -> SomeSettings:
    """Return the settings with every field that the message does not leave at its default."""
    blank, names = type(options)(), vars(settings).keys() & options.get_fields_and_field_types()
    changed = [name for name in names if getattr(options, name) != getattr(blank, name)]
    return settings.changed({name: getattr(options, name) for name in changed})
