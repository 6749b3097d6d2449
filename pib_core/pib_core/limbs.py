"""Work out a robot's anatomy from the shape of its tree and the names in it."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property

import numpy as np

from pib_core.anatomy import Anatomy, Arm, Stated
from pib_core.errors import InputError
from pib_core.model import RobotModel
from pib_core.pen_mount import pen_on

# These are matched against names in lower case, with a space around each word.
WHEEL = re.compile(r"wheel|cast[eo]r| rotor |propeller| roller|suspension| steer| rocker | axle")
VIRTUAL = re.compile(r" (virtual|odom) ")
FINGER = re.compile(r"finger|thumb|knuckle|claw|(?<!fixed) jaw| (index|pinky|prong) ")
GRIPPER = re.compile(r"gripper| grip ")  # of a joint. Its link may be so named and be the wrist's.
WRIST = re.compile(r"wrist| roll | pitch | yaw ")
HEAD = re.compile(r" (head|neck|eyes?|gaze) ")
SENSOR = re.compile(r"camera| cam |optical|laser|lidar| imu |sensor|range|accelerometer")
LEG = re.compile(r" [lr]?leg|foot|ankle|knee|thigh|calf|shank| (toe|sole|kfe) ")
SIDES = {"left": re.compile(r" (left|l|larm) "), "right": re.compile(r" (right|r|rarm) ")}
TOOL_FRAMES = tuple(  # the likeliest first
    map(
        re.compile,
        (
            r" tcp |tool center| (pen|tool) ?tip ",
            r"grasp| ee gripper |gripper (tool )?frame|end ?effector",
            r" tool 0 ",
            r" (ee|eef|tool|tip) ",
            r"flange",
            r" (hand|palm|gripper) ((left|right|link) )*$",
        ),
    )
)
SURE_FRAMES = 3  # of these are never on a part of the arm before its end
IN_LINE = 0.002  # m from the last joint's axis, within which a link may be the flange
SHORTEST_ARM = 3  # joints, unless it has a gripper or is all that there is
LONGEST_FINGER = 5  # joints
FINGER_SHARE = 0.4  # of the arm's length, up to which a branch at its end is taken for a finger
OFF_THE_STOPS = 0.03  # of its range, by which an arm's joint is inside its limits at home


def anatomy_of(model: RobotModel, stated: Stated | None = None) -> Anatomy:
    """Work out a model's anatomy, as far as it is not `stated`. Raises InputError."""
    stated, tree = stated or Stated(), _Tree(model)
    others, tips = _limbs(tree, stated)
    chains = {name: tree.motors(tree.path(tip)) for name, tip in tips.items()}
    parts = _with_arms(tree, others, tips, chains) | {
        name: motors for name, motors in stated.parts.items() if name not in chains
    }
    parts = _disjoint(model, parts, first=[name for name in stated.parts if name not in chains])
    if "" in stated.tips:
        tips = {name: tip for name, tip in tips.items() if tip == stated.tips[""]}
    if unknown := [name for name in stated.pens if name and name not in tips]:
        raise InputError(
            f"the pen is for {unknown[0]}, but the arms are {', '.join(tips) or 'none'}"
        )
    home = _home(model, {motor for chain in chains.values() for motor in chain}) | dict(stated.home)
    arms = {}
    for name, tip in tips.items():
        carried = tree.carried(tip) - set(chains[name])
        hand = next((part for part in parts if carried.intersection(parts[part])), "")
        fingers = [motor for motor in model.motors if motor in carried & tree.fingers]
        point, axis = stated.pens.get(name) or stated.pens.get("") or (None, None)
        pen = pen_on(model, tip, home, fingers, point, axis)
        arms[name] = Arm(chains[name], tip, pen, hand)
    is_mobile = bool(tree.base or tree.legs) or any(j.is_free for j in model.joints.values())
    kind = ("both" if arms else "mobile") if is_mobile else ("arm" if arms else "fixed")
    return Anatomy(stated.kind or kind, parts, arms, home, stated.poses, stated.paper)


def _words(*names: str) -> str:
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", " ".join(names))
    return f" {' '.join(words).lower()} "


class _Tree:
    """The movable joints of a model, by name. Links that fixed joints join are one body."""

    def __init__(self, model: RobotModel) -> None:
        self.model = model
        self._paths = {
            link: [joint.name for joint in model.chain(link) if joint.kind != "fixed"]
            for link in model.links
        }
        self.paths = {
            name: self._paths[joint.child]
            for name, joint in model.joints.items()
            if joint.kind != "fixed"
        }
        self.words = {name: _words(name, model.joints[name].child) for name in self.paths}

    def path(self, link: str) -> list[str]:
        """Return the movable joints from the root to a link."""
        return self._paths[link]

    def motors(self, joints: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.model.joints[name].motor for name in joints))

    def body(self, joint: str) -> list[str]:
        """Return the links that a joint is the last to move."""
        return [link for link, path in self._paths.items() if path[-1:] == [joint]]

    def below(self, joints: Collection[str]) -> set[str]:
        """Return these joints and all that they carry."""
        return {name for name, path in self.paths.items() if any(it in joints for it in path)}

    def carried(self, tip: str) -> set[str]:
        """Return an arm's last joint and those beyond it. A tip on a finger has the whole hand."""
        arm = [name for name in self.path(tip) if name not in self.fingers] or self.path(tip)
        return self.below(arm[-1:])

    def named(self, pattern: re.Pattern[str]) -> set[str]:
        return {name for name, words in self.words.items() if pattern.search(words)}

    def ends(self, joints: Collection[str]) -> list[str]:
        """Return those of the joints that carry none of the others, the deepest first."""
        inner = {each for name in joints for each in self.paths[name][:-1]}
        ends = [name for name in self.paths if name in joints and name not in inner]
        return sorted(ends, key=lambda name: -len(self.motors(self.paths[name])))

    def length(self, joints: Iterable[str]) -> float:
        """Return the distance (m) from the first of these joints to the last, along them."""
        places = [self.model.pose(self.model.joints[name].child, {})[:3, 3] for name in joints]
        return float(np.linalg.norm(np.diff(places, axis=0), axis=-1).sum())

    @cached_property
    def base(self) -> set[str]:
        """Wheels, casters and rotors with what steers them, or joints that stand in for them."""
        spinning = {
            name
            for name in self.ends(self.paths)
            if len(self.paths[name]) == 1 and self.model.joints[name].kind == "continuous"
        }
        spinning -= self.named(SENSOR) | self.named(HEAD)
        # A joint that carries a whole arm is no wheel, whatever its name.
        wheels = {name for name in self.named(WHEEL) if len(self.below([name])) <= SHORTEST_ARM}
        virtual = self.named(VIRTUAL)
        is_one_trunk = len({path[0] for path in self.paths.values()}) == 1
        virtual = {it for it in virtual if is_one_trunk and virtual.issuperset(self.paths[it])}
        return self.below(wheels) | virtual | (spinning if len(spinning) > 1 else set())

    @cached_property
    def fingers(self) -> set[str]:
        """The joints of grippers and hands."""
        grippers = {name for name in self.paths if GRIPPER.search(_words(name))}
        named = self.named(FINGER) | grippers
        found = self.below([name for name in named if not self._is_wrist(name, named)]) - self.base
        if len(self.ends(found)) == 1 and len(found) == len(self.paths):
            return set()  # A robot that is one finger is used as an arm.
        if " palm " in _words(*(link for link, path in self._paths.items() if not path)):
            return set(self.paths)
        for name in self.paths:
            if name not in found and self._is_palm(name, found):
                found |= self.below([name]) - {name}
        return found

    def _is_wrist(self, joint: str, named: set[str]) -> bool:
        """Return whether a joint that is `named` after a gripper turns all of it."""
        if FINGER.search(_words(joint)):
            return False
        is_alone = [path[:-1] for path in self.paths.values()].count(self.paths[joint][:-1]) == 1
        carries = len(self.motors(self.below([joint]) & named)) > 1
        is_tool = min(map(_rank, self.body(joint))) < SURE_FRAMES
        return bool(WRIST.search(_words(joint))) or (is_alone and (carries or is_tool))

    def _is_palm(self, joint: str, fingers: set[str]) -> bool:
        """Return whether all joints that this one carries are fingers, as some are known to be."""
        path, carried = self.paths[joint], self.below([joint]) - {joint}
        others = self.named(HEAD) | self.named(LEG) | self.base | self.named(WRIST) - fingers
        if not carried or len(path) < SHORTEST_ARM or carried & others:
            return False
        branches = [self.paths[end][len(path) :] for end in self.ends(carried)]
        knuckles = {branch[0] for branch in branches}
        if len(knuckles) == 1:  # A lone jaw is known by a tool frame that it does not move.
            ranks = [min(map(_rank, self.body(name))) for name in (joint, *carried)]
            return len(carried) == 1 and ranks[0] < min(ranks[1], SURE_FRAMES)
        is_short = max(map(len, branches)) <= LONGEST_FINGER
        is_short &= max(map(self.length, branches)) <= FINGER_SHARE * self.length(path)
        return is_short or len(knuckles & fingers) > 1

    @cached_property
    def legs(self) -> set[str]:
        """The joints of the branches that end in feet, if there are several."""
        rest = set(self.paths) - self.base - self.fingers
        ends = self.ends(rest)
        feet = [end for end in ends if LEG.search(_words(end, *self.body(end)))]
        others = {name for end in ends if end not in feet for name in self.paths[end]}
        return {name for end in feet for name in self.paths[end]} - others if feet[1:] else set()

    def tip(self, joint: str) -> str:
        """Return the likeliest tool frame of those that a joint is the last to move."""
        last, links = self.model.joints[joint], self.model.links
        body = [link for link in self.body(joint) if not SENSOR.search(_words(link))]
        body.sort(key=lambda link: -len(self.model.chain(link)))
        if named := [link for link in body if _rank(link) < len(TOOL_FRAMES)]:
            return min(named, key=_rank)
        frames = [it for it in body if not (links[it].visuals or links[it].collisions)]
        if len(frames) == 1:
            return frames[0]
        to_last = np.linalg.inv(self.model.pose(last.child, {}))
        places = {link: (to_last @ self.model.pose(link, {}))[:3, 3] for link in body}
        in_line = [it for it in body if np.linalg.norm(np.cross(places[it], last.axis)) < IN_LINE]
        return max(in_line, key=lambda it: abs(places[it] @ last.axis), default=last.child)


def _rank(link: str) -> int:
    words = _words(link)
    matches = [place for place, pattern in enumerate(TOOL_FRAMES) if pattern.search(words)]
    is_other = SENSOR.search(words) or FINGER.search(words)
    return matches[0] if matches and not is_other else len(TOOL_FRAMES)


def _is_arm(part: str) -> bool:
    return " arm " in _words(part) and not re.search("gripper|hand", part)


def _hand_of(arm: str) -> str:
    return "gripper".join(arm.rsplit("arm", 1)) if "arm" in arm else f"{arm}_gripper"


def _limbs(tree: _Tree, stated: Stated) -> tuple[dict[str, Collection[str]], dict[str, str]]:
    """Return the joints of the parts that are no arms, and the tip of each arm."""
    joints = tree.model.joints
    said = {motor for name, it in stated.parts.items() if not _is_arm(name) for motor in it}
    rest = set(tree.paths) - tree.base - tree.fingers - tree.legs
    rest -= {name for name in tree.paths if joints[name].motor in said}
    head = tree.below(tree.named(HEAD) & rest) & rest
    is_all = len(tree.ends(rest)) == 1 and not (tree.base or tree.legs)
    if is_all and rest - head:
        head = set()  # A print head, or the like
    ends: list[str] = []
    taken: set[str] = set()
    for end in tree.ends(rest - head):
        own = [it for it in tree.paths[end] if it in rest - taken and not joints[it].mimics]
        has_gripper = bool(tree.below([end]) & tree.fingers)
        is_trunk = bool(tree.below([end]) & (head | tree.legs))
        shortest = (
            1 if is_all and not SENSOR.search(tree.words[end]) else SHORTEST_ARM - has_gripper
        )
        if not is_trunk and len(own) >= shortest:
            ends.append(end)
            taken.update(tree.paths[end])
    tips = dict(zip(_arm_names(tree, ends), map(tree.tip, ends), strict=True))
    said_tips = {
        name: tree.tip(tree.ends(motors)[0])
        for name, motors in stated.parts.items()
        if _is_arm(name)
    }
    for name, tip in (said_tips | dict(stated.tips)).items():
        if not (path := tree.path(tip)):
            raise InputError(f"no joint moves the tip {tip}; name a link at the end of an arm")
        # It takes the place of the arm that it is on, if it is not merely on their common trunk.
        shared = Counter(it for each in tips.values() for it in tree.path(each))
        own = [it for it in path if shared[it] == 1]
        same = next((it for it in tips if own and own[-1] in tree.path(tips[it])), "")
        name = name or same or ("arm" if "arm" not in tips else "arm_2")
        tips = {name if it == same else it: each for it, each in tips.items()} | {name: tip}
    return {"head": head, "base": tree.base, "legs": tree.legs}, dict(sorted(tips.items()))


def _arm_names(tree: _Tree, ends: list[str]) -> list[str]:
    if len(ends) != 2:
        return ["arm"] if len(ends) == 1 else [f"arm_{it + 1}" for it in range(len(ends))]

    def leftness(end: str) -> tuple[int, float]:
        left, right = (bool(SIDES[side].search(tree.words[end])) for side in ("left", "right"))
        return left - right, tree.model.pose(tree.model.joints[end].child, {})[1, 3]

    names = ["left_arm", "right_arm"]
    return names if leftness(ends[0]) >= leftness(ends[1]) else names[::-1]


def _with_arms(
    tree: _Tree,
    others: Mapping[str, Collection[str]],
    tips: Mapping[str, str],
    chains: Mapping[str, tuple[str, ...]],
) -> dict[str, tuple[str, ...]]:
    """Return the motors of all parts. One that is in several belongs to the first."""

    def motors(joints: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in tree.model.motors if name in joints)

    uses = Counter(motor for chain in chains.values() for motor in chain)
    parts = {"torso": motors([motor for motor, count in uses.items() if count > 1])} | dict(chains)
    for name, tip in tips.items():
        parts[_hand_of(name)] = motors(tree.carried(tip))
    parts |= {name: motors(joints) for name, joints in others.items()}
    return parts | {"hand": motors(tree.fingers), "other": tree.model.motors}


def _disjoint(
    model: RobotModel, parts: Mapping[str, tuple[str, ...]], first: list[str]
) -> dict[str, tuple[str, ...]]:
    owners = {motor: name for name in reversed([*first, *parts]) for motor in parts[name]}
    kept = {
        name: tuple(it for it in motors if owners[it] == name) for name, motors in parts.items()
    }
    return {name: motors for name, motors in kept.items() if motors}


def _home(model: RobotModel, arm_motors: Collection[str]) -> dict[str, float]:
    """Return zero for each motor, but the middle of its range where an arm's would be at a stop."""
    home = model.clipped(dict.fromkeys(model.motors, 0.0))
    for name in arm_motors:
        joint = model.joints[name]
        margin = OFF_THE_STOPS * (joint.upper - joint.lower)
        if joint.kind != "continuous" and not joint.lower + margin <= 0 <= joint.upper - margin:
            home[name] = (joint.lower + joint.upper) / 2
    return home
