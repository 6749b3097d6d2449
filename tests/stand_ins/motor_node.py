"""A stand-in for the motor services of pib's backend, with the quirks of each shape."""

import math
import re
import threading
import time
from collections import deque
from contextlib import suppress
from functools import cache

# As measured with the real rosbridge_server and motor node on a PC.
CALL_TIME = 0.0045  # s that a call takes
MOTOR_TIME = 0.0012  # s more for each motor that it moves, logs and echoes
# Without those it moves all motors almost at once, and the call as a whole is no quicker.
QUIET_MOTOR_TIME, QUIET_EXTRA_TIME = 0.0001, 0.0065  # s
SETTINGS_TIME = 0.01  # s more for storing settings
QUEUE_DEPTH = 10  # requests that a service keeps; the oldest is dropped for a further one
SERIAL_MOTION = (4400, 26400, 26400)  # centidegrees, /s and /s2: an arm servo's stock ramp
SERIAL_TICK = 36000 / 4096  # centidegrees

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


class MotorNodeStandIn:
    """`motors` are kept as pib-backend 0.5 has them, whatever the shape.

    Timed trajectories are left out, since the executor sends none.
    """

    def __init__(self, server, servos, motors, shape):
        self.answering = threading.Event()  # Clear while pib starts up, as its services block.
        self.answering.set()
        self.call_time, self.settings_time = CALL_TIME, SETTINGS_TIME
        self.unplugged = set()  # UIDs of bricklets that do not answer
        self.silent = set()  # names of serial servos that do not
        self.writes = []  # each request to move or to change settings
        self.rezeroed = set()
        self._server, self._servos, self._motors, self._shape = server, servos, motors, shape
        self._one_at_a_time = threading.Lock()
        self._blank = {"motor_name": "", **dict.fromkeys(NUMBERS, 0), "turned_on": False}
        self._blank |= {"visible": False, **({"hold_time": 0} if shape.added_setting else {})}
        self._blank |= {"upper_endpoint": ""} if shape.upper_endpoint else {"invert": False}
        settings = {"motor_settings": self._blank}
        settings |= {"apply_fields": [""]} if shape.apply_fields else {}
        self._serve("/apply_joint_trajectory", {"joint_trajectory": TRAJECTORY}, self._follow)
        self._serve("/get_joint_position", {"joint_name": ""}, self._read)
        self._serve("/apply_motor_settings", settings, self._store)
        self._serve_rosapi(settings)
        if shape.joint_states:
            server.publish_every(shape.state_period, "/joint_states", self._joint_state)

    def direction(self, name):
        return -1 if self._motors[name]["invert"] and self._shape.reverses else 1

    def move(self, name, centidegrees, echo=True):
        """Invert and clamp in silence, in the shape's order; invert for each pin; truncate."""
        motor, direction = self._motors[name], self.direction(name)
        if self._shape.controller:
            angle = direction * _clamped(motor, centidegrees)
        else:
            angle = _clamped(motor, direction * centidegrees)
        with self._servos.now() as channels:
            for pin in self._pins(motor):
                channels[pin["bricklet"], pin["pin"]].aim(int(-angle if pin["invert"] else angle))
        if echo:
            position = math.radians(centidegrees / 100) if self._shape.radians else centidegrees
            message = {"joint_names": [name], "points": [{"positions": [float(position)]}]}
            self._server.publish("/joint_trajectory", message)
        return bool(self._pins(motor))

    def apply_settings(self, name, **changes):
        motor = self._motors[name]
        motor.update(changes)
        # The real node compares what it reads with the range, even if that is mirrored.
        reading = self._reading(name)
        if _clamped(motor, reading) != reading:
            self.move(name, _clamped(motor, reading))
        motion = motor["velocity"], motor["acceleration"], motor["deceleration"]
        with self._servos.now() as channels:
            for pin in self._pins(motor):
                channel = channels[pin["bricklet"], pin["pin"]]
                channel.motion = SERIAL_MOTION if self._shape.serial else motion
                channel.pulse_width = motor["pulseWidthMin"], motor["pulseWidthMax"]
                channel.period, channel.enabled = motor["period"], motor["turnedOn"]
        stored = {**motor, "motorName": name, "upperEndpoint": "min" if motor["invert"] else "max"}
        self._server.publish("/motor_settings", {k: stored[_camel_case(k)] for k in self._blank})

    def _serve(self, service, blank_request, answer):
        waiting = deque(maxlen=QUEUE_DEPTH)

        def in_turn(request):
            waiting.append(ticket := object())
            self.answering.wait()
            with self._one_at_a_time:
                if ticket not in list(waiting):
                    return None
                with suppress(ValueError):
                    waiting.remove(ticket)
                time.sleep(self.call_time)
                return answer(request)

        self._server.add_service(service, blank_request, in_turn)

    def _serve_rosapi(self, settings_request):
        def details(*fields):
            return lambda _: {"typedefs": [{"fieldnames": list(fields)}]}

        add, results = self._server.add_service, ["results"] * self._shape.results
        add("/rosapi/service_type", {"service": ""}, lambda request: {"type": request["service"]})
        add("/rosapi/service_request_details", {"type": ""}, details(*settings_request))
        add("/rosapi/service_response_details", {"type": ""}, details("successful", *results))

    def _pins(self, motor):
        absent = {None, *self.unplugged}
        pins = [] if motor["name"] in self.silent else motor["brickletPins"]
        return [pin for pin in pins if pin["bricklet"] not in absent]

    def _reading(self, name, ramp=False):
        pins = self._pins(self._motors[name])
        if not pins:
            return 0
        with self._servos.now() as channels:
            channel = channels[pins[0]["bricklet"], pins[0]["pin"]]
            angle = int(channel.ramp) if ramp else channel.target
            if self._shape.serial:
                angle = round(round(channel.shaft / SERIAL_TICK) * SERIAL_TICK)
        return angle if self._shape.raw_reads else angle * self.direction(name)

    def _joint_state(self):
        if not (self._servos.powered and self.answering.is_set()):
            return None
        names = sorted(name for name, motor in self._motors.items() if self._pins(motor))
        angles = [math.radians(self._reading(name, ramp=True) / 100) for name in names]
        return {"header": TRAJECTORY["header"], "name": names, "position": angles}

    def _follow(self, request):
        self.writes.append(request)
        names, points = (request["joint_trajectory"][key] for key in ("joint_names", "points"))
        if not self._shape.radians:
            angles = [point["positions"][0] for point in points if point["positions"]]
        elif len(points) == len(names) > 1 and all(len(p["positions"]) <= 1 for p in points):
            return self._reply(dict.fromkeys(names, "legacy_shape_rejected"))
        else:
            (point,) = points
            angles = [round(100 * math.degrees(angle)) for angle in point["positions"]]
            codes = dict(zip(names, map(self._code_of, names, angles), strict=True))
            if any(codes.values()):
                return self._reply(codes, refused=True)
        echo = len(names) == 1 or not self._shape.joint_states
        motor_time = MOTOR_TIME if echo else QUIET_MOTOR_TIME
        if not echo:
            time.sleep(QUIET_EXTRA_TIME)
        codes, start = {}, time.monotonic()
        with self._servos.now():
            for name, angle in zip(names, angles, strict=False):
                if name not in self._motors:
                    codes[name] = "unknown_motor"
                    break
                # Several serial servos share one write, for which nobody waits.
                moved = self.move(name, angle, echo) or (self._shape.serial and not echo)
                codes[name] = "" if moved else "write_failed"
                self._servos.run_until(start + motor_time * len(codes))
        time.sleep(max(0.0, start + motor_time * len(codes) - time.monotonic()))
        return self._reply(codes)

    def _code_of(self, name, angle):
        if name not in self._motors:
            return "unknown_motor"
        checked = (angle, angle * self.direction(name)) if self._shape.serial else (angle,)
        return "out_of_range" * any(_clamped(self._motors[name], a) != a for a in checked)

    def _reply(self, codes, refused=False):
        results = [
            {
                "motor_name": name,
                "successful": not (code or refused),
                "error_code": code,
                "detail": f"stand-in's detail on {name}" if code or refused else "",
            }
            for name, code in codes.items()
        ]
        response = {"successful": all(result["successful"] for result in results)}
        return {**response, "results": results} if self._shape.results else response

    def _read(self, request):
        if (name := request["joint_name"]) not in self._motors:
            return {"successful": False, "position": 0, "message": "no such joint"}
        position = self._reading(name, ramp=self._shape.joint_states)
        return {"successful": True, "position": position, "message": ""}

    def _store(self, request):
        self.writes.append(request)
        settings = dict(request["motor_settings"])
        name, fields = settings.pop("motor_name"), request.get("apply_fields") or list(settings)
        if name not in self._motors or not settings.keys() >= set(fields):
            return {"settings_applied": False, "settings_persisted": False}
        if settings["pulse_width_min"] == settings["pulse_width_max"] == -1:
            self.rezeroed.add(name)
        if plugged := bool(self._pins(self._motors[name])):
            changes = {_camel_case(key): settings[key] for key in fields}
            if "upperEndpoint" in changes:
                changes["invert"] = changes.pop("upperEndpoint") == "min"
            self.apply_settings(name, **changes)
            time.sleep(self.settings_time)
        return {"settings_applied": plugged, "settings_persisted": True}


def _clamped(motor, centidegrees):
    return min(max(centidegrees, motor["rotationRangeMin"]), motor["rotationRangeMax"])


@cache
def _camel_case(name):
    return re.sub(r"_(\w)", lambda match: match[1].upper(), name)
