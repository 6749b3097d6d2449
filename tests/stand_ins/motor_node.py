"""A stand-in for the motor services of pib's backend, with their quirks."""

import math
import re
import threading
import time

# As measured with the real rosbridge_server and motor node on a PC.
CALL_TIME = 0.0045  # s that a call takes
MOTOR_TIME = 0.0012  # s more for each motor that it moves
SETTINGS_TIME = 0.01  # s more for storing settings

STAMP = {"sec": 0, "nanosec": 0}
POINT = {key: [0.0] for key in ("positions", "velocities", "accelerations", "effort")}
TRAJECTORY = {
    "header": {"stamp": STAMP, "frame_id": ""},
    "joint_names": [""],
    "points": [{**POINT, "time_from_start": STAMP}],
}
NUMBERS = (
    *("pulse_width_min", "pulse_width_max", "rotation_range_min", "rotation_range_max"),
    *("velocity", "acceleration", "deceleration", "period"),
)
SETTINGS = {
    "motor_name": "",
    **dict.fromkeys(NUMBERS, 0),
    **dict.fromkeys(("turned_on", "visible", "invert"), False),
}


class MotorNodeStandIn:
    """`layout` is "centidegrees", with a point per joint, or "radians", with timed points.

    The source of the second kind was not to be had: it follows what pib-sdk 0.7.4 sends and
    expects. `lists_results` says whether replies have the `results` that come with that kind.
    """

    def __init__(self, server, servos, motors, layout, lists_results):
        self.answering = threading.Event()  # Clear while pib starts up, as its services block.
        self.answering.set()
        self.call_time = CALL_TIME
        self.unplugged = set()  # UIDs of bricklets that do not answer
        self._server, self._servos, self._motors = server, servos, motors
        self._layout, self._lists_results = layout, lists_results
        self._one_at_a_time = threading.Lock()
        self._serve("/apply_joint_trajectory", {"joint_trajectory": TRAJECTORY}, self._follow)
        self._serve("/get_joint_position", {"joint_name": ""}, self._read)
        self._serve("/apply_motor_settings", {"motor_settings": SETTINGS}, self._store)

    def move(self, name, centidegrees):
        """Invert, clamp in silence, invert again for each pin, and truncate."""
        motor = self._motors[name]
        clamped = _clamped(motor, -centidegrees if motor["invert"] else centidegrees)
        with self._servos.now() as channels:
            for pin in self._pins(motor):
                target = -clamped if pin["invert"] else clamped
                channels[pin["bricklet"], pin["pin"]].aim(int(target))
        echo = {"joint_names": [name], "points": [{"positions": [float(centidegrees)]}]}
        self._server.publish("/joint_trajectory", echo)
        return bool(self._pins(motor))

    def apply_settings(self, name, **changes):
        motor = self._motors[name]
        motor.update(changes)
        # The real node compares the pin's target with the range, forgetting the pin's invert.
        target = self._target(motor)
        if _clamped(motor, target) != target:
            self.move(name, _clamped(motor, target))
        with self._servos.now() as channels:
            for pin in self._pins(motor):
                channel = channels[pin["bricklet"], pin["pin"]]
                channel.motion = motor["velocity"], motor["acceleration"], motor["deceleration"]
                channel.pulse_width = motor["pulseWidthMin"], motor["pulseWidthMax"]
                channel.period, channel.enabled = motor["period"], motor["turnedOn"]
        fields = {key: motor[_camel_case(key)] for key in SETTINGS if key != "motor_name"}
        self._server.publish("/motor_settings", {"motor_name": name, **fields})

    def _serve(self, service, blank_request, answer):
        def in_turn(request):
            self.answering.wait()
            with self._one_at_a_time:
                time.sleep(self.call_time)
                return answer(request)

        self._server.add_service(service, blank_request, in_turn)

    def _pins(self, motor):
        return [
            pin for pin in motor["brickletPins"] if pin["bricklet"] not in {None, *self.unplugged}
        ]

    def _target(self, motor):
        with self._servos.now() as channels:
            targets = [channels[pin["bricklet"], pin["pin"]].target for pin in self._pins(motor)]
        return targets[0] if targets else 0

    def _follow(self, request):
        names, points = (request["joint_trajectory"][key] for key in ("joint_names", "points"))
        if self._layout == "radians":
            angles = [
                100 * math.degrees(angle) for point in points[-1:] for angle in point["positions"]
            ]
        else:
            angles = [point["positions"][0] for point in points if point["positions"]]
        results, start = [], time.monotonic()
        with self._servos.now():
            for name, angle in zip(names, angles, strict=False):
                moved = name in self._motors and self.move(name, angle)
                results.append({"motor_name": name, "successful": moved})
                if name not in self._motors:
                    break
                self._servos.run_until(start + MOTOR_TIME * len(results))
        time.sleep(max(0.0, start + MOTOR_TIME * len(results) - time.monotonic()))
        whole = all(point["positions"] for point in points)
        response = {"successful": whole and all(result["successful"] for result in results)}
        return {**response, "results": results} if self._lists_results else response

    def _read(self, request):
        motor = self._motors.get(request["joint_name"])
        if motor is None:
            return {"successful": False, "position": 0, "message": "no such joint"}
        return {"successful": True, "position": self._target(motor), "message": ""}

    def _store(self, request):
        settings = dict(request["motor_settings"])
        name = settings.pop("motor_name")
        known = name in self._motors and bool(self._pins(self._motors[name]))
        if known:
            self.apply_settings(name, **{_camel_case(key): settings[key] for key in settings})
            time.sleep(SETTINGS_TIME)
        return {"settings_applied": known, "settings_persisted": name in self._motors}


def _clamped(motor, centidegrees):
    return min(max(centidegrees, motor["rotationRangeMin"]), motor["rotationRangeMax"])


def _camel_case(name):
    return re.sub(r"_(\w)", lambda match: match[1].upper(), name)
