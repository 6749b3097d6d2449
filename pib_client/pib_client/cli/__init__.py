"""The pib command. In a subcommand's module, `add_arguments` adds its flags and `run` runs it.

Where commands share a module, those two are `add_NAME` and `NAME`. Failures are PibErrors.
"""
