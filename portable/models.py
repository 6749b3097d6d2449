"""Install other makers' robots, which are too large to come unasked. pib_core runs this module."""

import sys

from portable.environment import Environment
from portable.steps import SetupError, say

if __name__ == "__main__":
    environment = Environment()
    try:
        with environment.locked("models.lock"):
            say("the models of other makers' robots (400 MB) are not here yet")
            environment.install("models")
    except (SetupError, OSError) as error:
        say(str(error))
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(1)  # The command that waits for this tells of it.
