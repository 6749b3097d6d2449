"""A stand-in for the Brick Daemon with Servo Bricklets 2.0 and a Solid State Relay Bricklet 2.0."""

import struct
import threading

from tinkerforge.ip_connection import base58decode

from tests.stand_ins.network import Listener, Network

HEADER = struct.Struct("<IBBBB")
SERVO_DEVICE, RELAY_DEVICE = 2157, 296
GET_STATUS, SET_POSITION, ENUMERATED, ENUMERATE, GET_IDENTITY = 1, 4, 253, 254, 255
SET_RELAY, GET_RELAY = 1, 2
REPLY_WANTED = 1 << 3
BAD_PARAMETER, UNSUPPORTED = 1, 2
MANY_CHANNELS = 1 << 15
HIGHEST_MOTION_VALUE = 500000
SUPPLY = 7400  # mV
SETTERS = {
    2: ("enabled", "?"),
    SET_POSITION: ("target", "h"),
    8: ("motion", "3I"),
    10: ("pulse_width", "2I"),
    12: ("degree", "2h"),
    14: ("period", "I"),
}
GETTERS = {function + 1: field for function, field in SETTERS.items()}
GET_CURRENT_POSITION, GET_SERVO_CURRENT = 6, 16


class Refusal(Exception):
    """Carries the protocol's error code."""


class BrickdStandIn:
    def __init__(self, servos, servo_uids, relay_uid, latency=(0.0, 0.0), seed=0):
        self.answering = threading.Event()
        self.answering.set()
        self.unplugged = set()  # UIDs of bricklets that do not answer
        self._servos, self._relay_uid = servos, relay_uid
        self._uids = {base58decode(uid): uid for uid in (*servo_uids, relay_uid)}
        self._listener = Listener(self._attend)
        self.port = self._listener.port  # without latency, for programs that run on the robot
        self.network = Network(self.port, latency, seed)

    def close(self):
        self.network.close()
        self._listener.close()

    def _attend(self, connection):
        with connection.makefile("rb") as stream:
            while len(header := stream.read(HEADER.size)) == HEADER.size:
                number, length, function, options, _ = HEADER.unpack(header)
                request = stream.read(length - HEADER.size)
                if self.answering.is_set():
                    connection.sendall(self._reply(number, function, options, request))

    def _reply(self, number, function, options, request):
        present = {key: uid for key, uid in self._uids.items() if uid not in self.unplugged}
        if number == 0 and function == ENUMERATE:
            return b"".join(
                _packet(key, ENUMERATED, 0, self._identity(uid) + b"\0")
                for key, uid in present.items()
            )
        if number not in present:
            return b""
        try:
            payload, error = self._run(present[number], function, request), 0
        except Refusal as refusal:
            payload, error = b"", refusal.args[0]
        return _packet(number, function, options, payload, error) if options & REPLY_WANTED else b""

    def _identity(self, uid):
        device = RELAY_DEVICE if uid == self._relay_uid else SERVO_DEVICE
        port = b"abcd"[list(self._uids.values()).index(uid)]
        return struct.pack("<8s8sB3B3BH", uid.encode(), b"hat", port, 1, 0, 0, 2, 0, 0, device)

    def _run(self, uid, function, request):
        if function == GET_IDENTITY:
            return self._identity(uid)
        with self._servos.now() as channels:
            if uid == self._relay_uid:
                return self._run_relay(function, request)
            bricklet = [channels[uid, pin] for pin in range(10)]
            if function == GET_STATUS:
                return self._status(bricklet)
            if function in SETTERS:
                return _set(bricklet, function, request)
            return _get(bricklet, function, request)

    def _run_relay(self, function, request):
        if function == SET_RELAY:
            self._servos.powered = bool(request[0])
            return b""
        if function == GET_RELAY:
            return bytes([self._servos.powered])
        raise Refusal(UNSUPPORTED)

    def _status(self, bricklet):
        return struct.pack(
            "<H10h10h10HH",
            sum(channel.enabled << pin for pin, channel in enumerate(bricklet)),
            *(int(channel.ramp) for channel in bricklet),
            *(min(int(channel.speed), 2**15 - 1) for channel in bricklet),
            *(channel.current for channel in bricklet),
            SUPPLY * self._servos.powered,
        )


def _packet(number, function, options, payload, error=0):
    return HEADER.pack(number, HEADER.size + len(payload), function, options, error << 6) + payload


def _set(bricklet, function, request):
    field, form = SETTERS[function]
    choice, *values = struct.unpack("<H" + form, request)
    pins = [pin for pin in range(10) if choice >> pin & 1] if choice & MANY_CHANNELS else [choice]
    if max(pins, default=0) > 9 or (field == "motion" and max(values) > HIGHEST_MOTION_VALUE):
        raise Refusal(BAD_PARAMETER)
    for pin in pins:
        if function == SET_POSITION:
            bricklet[pin].aim(values[0])
        else:
            setattr(bricklet[pin], field, tuple(values) if len(values) > 1 else values[0])
    return b""


def _get(bricklet, function, request):
    if function not in (*GETTERS, GET_CURRENT_POSITION, GET_SERVO_CURRENT):
        raise Refusal(UNSUPPORTED)
    (pin,) = struct.unpack("<H", request)
    if pin > 9:
        raise Refusal(BAD_PARAMETER)
    if function in GETTERS:
        field, form = GETTERS[function]
        value = getattr(bricklet[pin], field)
        return struct.pack("<" + form, *(value if isinstance(value, tuple) else [value]))
    is_ramp = function == GET_CURRENT_POSITION
    return struct.pack("<h", int(bricklet[pin].ramp) if is_ramp else bricklet[pin].current)
