"""A strict reader for the part of Webots' file format that pib's world uses.

FIELDS follows the node definitions of Webots (resources/nodes), so an unknown node, an unknown
field or a value of the wrong type fails here as it would there.
"""

import re
from pathlib import Path

POSE = {"translation": 3, "rotation": 4, "children": ["node"]}
SOLID = {**POSE, "name": str}
FIELDS = {
    "Background": {"skyColor": [3]},
    "Box": {"size": 3},
    "Camera": {**SOLID, "fieldOfView": 1, "width": int, "height": int},
    "Coordinate": {"point": [3]},
    "Cylinder": {"radius": 1, "height": 1},
    "DirectionalLight": {"direction": 3, "intensity": 1, "ambientIntensity": 1},
    "HingeJoint": {"jointParameters": "node", "device": ["node"], "endPoint": "node"},
    "HingeJointParameters": {"axis": 3, "anchor": 3},
    "ImageTexture": {"url": [str]},
    "IndexedFaceSet": {"coord": "node", "coordIndex": [int], "creaseAngle": 1},
    "PBRAppearance": {
        "baseColor": 3,
        "baseColorMap": "node",
        "transparency": 1,
        "roughness": 1,
        "metalness": 1,
    },
    "Pen": {**SOLID, "inkDensity": 1, "leadSize": 1, "maxDistance": 1, "write": bool},
    "Plane": {"size": 2},
    "Pose": POSE,
    "PositionSensor": {"name": str},
    "Robot": {**SOLID, "controller": str, "supervisor": bool},
    "RotationalMotor": {
        "name": str,
        "minPosition": 1,
        "maxPosition": 1,
        "maxVelocity": 1,
        "maxTorque": 1,
        "sound": str,
    },
    "Shape": {"appearance": "node", "geometry": "node"},
    "Solid": SOLID,
    "Speaker": SOLID,
    "Sphere": {"radius": 1, "subdivision": int},
    "Viewpoint": {"orientation": 4, "position": 3},
    "WorldInfo": {"title": str, "basicTimeStep": 1, "FPS": 1},
}
INTERFACE_TYPES = {"SFFloat": 1, "SFVec3f": 3, "SFRotation": 4}
TOKEN = re.compile(r'"(?:\\.|[^"\\])*"|#[^\n]*|[\[\]{}]|[^\s\[\]{},]+')


class VrmlNode(dict):
    """Its fields by name. Numbers are lists, which a PROTO's `interface` shares with its body."""

    def __init__(self, kind):
        super().__init__()
        self.kind, self.label, self.interface = kind, "", {}

    def descendants(self):
        yield self
        for value in self.values():
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, VrmlNode):
                    yield from child.descendants()


class Reader:
    def __init__(self, text):
        self._tokens = [token for token in TOKEN.findall(text) if token[0] != "#"][::-1]
        self._protos, self._interface = {}, {}

    @classmethod
    def of_file(cls, path):
        text = Path(path).read_text(encoding="utf-8")
        assert text.startswith("#VRML_SIM R2025a utf8\n")
        return cls(text)

    def world(self, folder):
        while self._skip("EXTERNPROTO"):
            path = Path(folder, self._value(str))
            self._protos[path.stem] = Reader.of_file(path).proto(path.stem)
        nodes = []
        while self._tokens:
            nodes.append(self.node())
        return nodes

    def proto(self, name):
        self._expect("PROTO", name, "[")
        while self._skip("field"):
            kind, field = INTERFACE_TYPES[self._tokens.pop()], self._tokens.pop()
            self._interface[field] = self._value(kind)
        self._expect("]", "{")
        body = self.node()
        self._expect("}")
        body.interface = self._interface
        return body

    def node(self):
        label = self._tokens.pop() if self._skip("DEF") else ""
        kind = self._tokens.pop()
        self._expect("{")
        if kind in self._protos:
            self._expect("}")
            return self._protos[kind]
        node, types = VrmlNode(kind), FIELDS[kind]
        node.label = label
        while not self._skip("}"):
            field = self._tokens.pop()
            node[field] = self._value(types[field])
        return node

    def _value(self, kind):
        if self._skip("IS"):
            shared = self._interface[self._tokens.pop()]
            assert len(shared) == kind
            return shared
        if isinstance(kind, list):
            self._expect("[")
            values = []
            while not self._skip("]"):
                values.append(self._value(kind[0]))
            return values
        if kind == "node":
            return self.node()
        if isinstance(kind, int):
            return [float(self._tokens.pop()) for _ in range(kind)]
        token = self._tokens.pop()
        if kind is str:
            assert token[0] == '"'
            return re.sub(r"\\(.)", r"\1", token[1:-1])
        return {"TRUE": True, "FALSE": False}[token] if kind is bool else int(token)

    def _skip(self, token):
        return self._tokens[-1:] == [token] and bool(self._tokens.pop())

    def _expect(self, *tokens):
        for token in tokens:
            assert self._skip(token), f"expected {token}, not {self._tokens[-1:]}"
