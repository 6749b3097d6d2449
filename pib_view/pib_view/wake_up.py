"""A mend for a lost wake-up in viser, after which a page would never change again.

viser sets an asyncio.Event from our threads, and once more in its loop. If the first falls between
a waiter's check and its sleep, the second finds the event set and wakes nobody.
"""

import asyncio
from typing import Any

from viser.infra import _infra
from viser.infra._async_message_buffer import AsyncMessageBuffer


class _LoopEvent(asyncio.Event):
    def set(self) -> None:
        try:
            asyncio.get_running_loop()
        except RuntimeError:
            return
        super().set()


class _Buffer(AsyncMessageBuffer):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.message_event = _LoopEvent()


def mend_wake_up() -> None:
    """Make the servers that start from now on leave the event to their loop."""
    _infra.AsyncMessageBuffer = _Buffer  # type: ignore[misc]
