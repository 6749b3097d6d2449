"""Sending a goal and following it from the caller's own thread."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from pib_client.session import Session
from pib_client.tasks import Progress, is_cancelled

Watch = Callable[[Any], None]


def reach_goal(session: Session, action_type: Any, name: str, watch: Watch, **fields: Any) -> Any:
    """Return a goal's result. `watch` gets the newest feedback, and may itself use the robot."""
    newest: deque[Any] = deque(maxlen=1)

    def poll() -> bool:
        if newest:
            watch(newest.pop())
        return is_cancelled()

    return session.action(action_type, name).start(newest.append, **fields).result(poll)


@contextmanager
def reporting(
    progress: Progress | None, share: Callable[[Any], float] = lambda feedback: feedback.progress
) -> Iterator[Watch]:
    """Yield a watch that reports the `share` of each feedback; report 1 at a good end."""
    report = progress or (lambda fraction: None)
    yield lambda feedback: report(min(share(feedback), 1.0))
    report(1.0)
