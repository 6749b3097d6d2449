"""A stand-in for the REST server that holds pib's motor settings and pin map."""

import json
from http.server import BaseHTTPRequestHandler

from pib_core.joints import MOTORS, PARTS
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
    in_hand = name in PARTS["left_hand"] + PARTS["right_hand"]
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


def start_rest_server(motors, servo_uids, relay_uid):
    """Serve GET /motor and GET /bricklet, and return the Listener."""
    kinds = [(uid, "Servo Bricklet") for uid in servo_uids]
    kinds += [(relay_uid, "Solid State Relay Bricklet"), (None, "RGB LED Button Bricklet")]
    bricklets = [
        {"brickletNumber": number, "uid": uid, "type": kind}
        for number, (uid, kind) in enumerate(kinds, 1)
    ]

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            pages = {
                "/motor": {"motors": [*motors.values()]},
                "/bricklet": {"bricklets": bricklets},
            }
            if self.path not in pages:
                self.send_error(404)
                return
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps(pages[self.path]).encode())

        def log_message(self, *_):
            pass

    return Listener(lambda connection: Handler(connection, (LOOPBACK, 0), None))
