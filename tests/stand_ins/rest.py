"""A stand-in for the REST server that holds pib's motor settings, pin map and model."""

import json
from http.server import BaseHTTPRequestHandler

from pib_core.joints import HANDS, MOTORS, PARTS
from tests.stand_ins.network import LOOPBACK, Listener


def stock_motors(servo_uids):
    """Return the factory settings by motor name, wired to three bricklets."""
    right, middle, left = servo_uids
    pins = {"turn_head_motor": (middle, 4), "tilt_forward_motor": (middle, 5)}
    for side, uid, first_shoulder_pin in (("right", right, 0), ("left", left, 8)):
        vertical, horizontal, *arm = PARTS[f"{side}_arm"]
        pins[horizontal] = middle, first_shoulder_pin
        pins[vertical] = middle, first_shoulder_pin + 1
        for pin, name in enumerate([*PARTS[f"{side}_hand"], *arm[::-1]]):
            pins[name] = uid, pin
    return {name: _stock_motor(name, *pins[name]) for name in MOTORS}


def _stock_motor(name, uid, pin):
    in_hand = name in HANDS
    reach = 4500 if name == "tilt_forward_motor" else 9000
    return {
        "name": name,
        "turnedOn": True,
        "pulseWidthMin": 750 if in_hand else 700,
        "pulseWidthMax": 2500,
        "rotationRangeMin": -reach,
        "rotationRangeMax": reach,
        "velocity": 100000 if in_hand else 10000 if name.startswith("upper_arm") else 16000,
        "acceleration": 50000 if in_hand else 10000,
        "deceleration": 50000 if in_hand else 5000,
        "period": 19500,
        "visible": True,
        "invert": False,
        "brickletPins": [{"pin": pin, "bricklet": uid, "invert": False}],
    }


def entry_of(motor, shape, uids):
    """Return a motor, which is kept as pib-backend 0.5 has it, as this shape's /motor lists it."""
    entry = dict(motor)
    if shape.upper_endpoint:
        entry["upperEndpoint"] = "min" if entry.pop("invert") else "max"
    if shape.controller:
        (pin,) = entry.pop("brickletPins")
        number = uids.index(pin["bricklet"]) + 1
        controller = {
            "kind": "feetech_st_serial" if shape.serial else "tinkerforge_bricklet",
            "address": f"/dev/ttyMotor{number}" if shape.serial else pin["bricklet"],
            "number": number,
            "deviceType": None if shape.serial else "Servo Bricklet",
            "supplyVoltage": 7.5,
        }
        limits = {"currentLimit": 1500, "torqueLimit": None}
        entry |= {"controller": controller, "channel": pin["pin"], **limits}
    return entry


class RestStandIn(Listener):
    """A test may set `edit`, which changes each entry of /motor, and `start_pose`.

    `model_files` are served below /robot-model/, by name. `asked` lists all paths so far.
    """

    def __init__(self, motors, shape, servo_uids, relay_uid, start_pose):
        self.edit, self.start_pose = lambda entry: entry, dict(start_pose)
        self.model_files, self.asked = {}, []
        self._motors, self._shape, self._uids = motors, shape, servo_uids
        kinds = [] if shape.serial else [(uid, "Servo Bricklet") for uid in servo_uids]
        kinds.append((relay_uid, "Solid State Relay Bricklet"))
        kinds.append(("" if shape.controller else None, "RGB LED Button Bricklet"))
        self._bricklets = [
            {"brickletNumber": number, "uid": uid, "type": kind}
            for number, (uid, kind) in enumerate(kinds, 1)
        ]
        page = self._page

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                if (content := page(self.path)) is None:
                    self.send_error(404)
                    return
                self.send_response(200)
                if isinstance(content, bytes):
                    self.send_header("Content-Length", str(len(content)))
                else:
                    content = json.dumps(content).encode()
                self.end_headers()
                self.wfile.write(content)

            def log_message(self, *_):
                pass

        super().__init__(lambda connection: Handler(connection, (LOOPBACK, 0), None))

    def _page(self, path):
        self.asked.append(path)
        if path.startswith("/robot-model/"):
            return self.model_files.get(path.removeprefix("/robot-model/"))
        match path:
            case "/motor":
                entries = (entry_of(m, self._shape, self._uids) for m in self._motors.values())
                return {"motors": [self.edit(entry) for entry in entries]}
            case "/bricklet":
                return {"bricklets": self._bricklets}
            case "/version" if self._shape.version:
                return {"version": self._shape.version}
            case "/pose/by-name/Startup%2FResting":
                pose = [{"motorName": n, "position": angle} for n, angle in self.start_pose.items()]
                return {"name": "Startup/Resting", "motorPositions": pose}
        return None
