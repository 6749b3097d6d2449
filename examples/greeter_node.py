"""A ROS node of your own that has pib write a greeting. Start `pib up` or `ros2 launch` first."""

import sys

import rclpy
from rclpy.action import ActionClient
from rclpy.node import Node

from pib_interfaces.action import Draw


class Greeter(Node):
    def __init__(self) -> None:
        super().__init__("greeter")
        self._draw = ActionClient(self, Draw, "draw")

    def is_pib_up(self) -> bool:
        return bool(self._draw.wait_for_server(timeout_sec=20))

    async def write(self, text: str) -> Draw.Result:
        goal = Draw.Goal(text=text)
        goal.plan_options.paper = "A5"
        handle = await self._draw.send_goal_async(goal, self._show)
        return (await handle.get_result_async()).result

    def _show(self, message: Draw.Impl.FeedbackMessage) -> None:
        status = message.feedback.status
        self.get_logger().info(
            f"{status.state}, {status.time_left:.0f} s left", throttle_duration_sec=2
        )


def main() -> None:
    rclpy.init()
    node = Greeter()
    if not node.is_pib_up():
        sys.exit("No node offers the draw action. Start `pib up` first.")
    task = rclpy.get_global_executor().create_task(node.write, "Hi!")
    rclpy.spin_until_future_complete(node, task)
    rclpy.shutdown()
    print(task.result().message)
    sys.exit(0 if task.result().success else 1)


if __name__ == "__main__":
    main()
