"""Services whose handlers may wait or compute for long."""

import threading
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from pib_core.ros.serving import run_handler


def serve_in_threads(
    node: Node, service_type: Any, name: str, handler: Callable[[Any, Any], None]
) -> None:
    """Like `serve`, but each request gets a thread, so the node keeps spinning."""

    async def respond(request: Any, response: Any) -> Any:
        answered, executor = Future(), node.executor

        def answer() -> None:
            run_handler(node, lambda: handler(request, response), response)
            executor.create_task(answered.set_result, response)

        threading.Thread(target=answer, daemon=True).start()
        return await answered

    node.create_service(service_type, name, respond, callback_group=ReentrantCallbackGroup())
