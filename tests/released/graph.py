"""The ROS names and parameters of a running pib, as another program's node sees them."""

import time
from contextlib import contextmanager

import rclpy
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.action import get_action_server_names_and_types_by_node
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import parameter_value_to_python

from tests.support import read_until, running_pib

NAMESPACE = "/anna"  # It tells the relative names from the absolute ones.
# Physics brings the camera and the parameters of the flaws.
FLAGS = ("--namespace", NAMESPACE, "--sim", "physics", "--no-real-time", "--view", "--view-port", 0)
PATIENCE = 30.0  # s


@contextmanager
def observed_pib():
    context = rclpy.Context()
    context.init(args=[])
    try:
        observer = Observer(context)
        with running_pib("up", *FLAGS) as process:
            read_until(process, "pib is up")
            yield observer
    finally:
        context.try_shutdown()


class Observer:
    def __init__(self, context):
        self._node = rclpy.create_node("observer", context=context)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self._node)

    def nodes(self):
        found = self._node.get_node_names_and_namespaces()
        return sorted(name for name, place in found if place == NAMESPACE)

    def names(self):
        """Return what has been discovered so far."""
        observer, entries = self._node, {}
        for node in self.nodes():
            entries[f"node {node}"] = {}
            place = node, NAMESPACE
            for kind, found in (
                ("service", observer.get_service_names_and_types_by_node(*place)),
                ("action", get_action_server_names_and_types_by_node(observer, *place)),
            ):
                entries |= {f"{kind} {_relative(name)}": {"type": t} for name, t in found}
        for name, types in observer.get_topic_names_and_types():
            publishers = observer.get_publishers_info_by_topic(name)
            ends = publishers or observer.get_subscriptions_info_by_topic(name)
            offers = {(end.qos_profile.reliability, end.qos_profile.durability) for end in ends}
            entries[f"{'publisher' if publishers else 'subscription'} {_relative(name)}"] = {
                "type": types,
                "qos": sorted(f"{one.name} {other.name}".lower() for one, other in offers),
            }
        return dict(sorted(entries.items()))

    def parameters(self):
        entries = {}
        for node in (name for name in self.nodes() if not name.startswith("_")):
            names = self._call(ListParameters, node, "list").result.names
            values = self._call(GetParameters, node, "get", names=names).values
            descriptors = self._call(DescribeParameters, node, "describe", names=names).descriptors
            for name, value, descriptor in zip(names, values, descriptors, strict=True):
                entry = {"value": parameter_value_to_python(value)}
                if not descriptor.read_only:
                    entry["settable"] = True
                entries[f"{node} {name}"] = entry
        return dict(sorted(entries.items()))

    def _call(self, service, node, verb, **fields):
        client = self._node.create_client(service, f"{NAMESPACE}/{node}/{verb}_parameters")
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:  # The reply to a new client can get lost.
            if client.service_is_ready():
                reply = client.call_async(service.Request(**fields))
                self._executor.spin_until_future_complete(reply, 1.0)
                if reply.done():
                    return reply.result()
            time.sleep(0.01)
        raise AssertionError(f"{client.srv_name} does not answer")


def _relative(name):
    return name.removeprefix(f"{NAMESPACE}/")
