"""Picks on the physics simulator, by robots with the default flaws after their calibration."""

import math
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.calibration_rig import Rig
from benchmarks.figures import Figure
from benchmarks.table_rig import PAPER, TableRig, thing
from pib_core.errors import PibError
from pib_core.joints import PARTS
from pib_core.objects import SceneObject
from pib_core.profile import Profile
from pib_core.rack_scene import stocked_rack

SEEDS = range(6001, 6051)  # Development and the tests use seeds below 2000.
KINDS = ("cup", "block", "pen")
CARRYING_SPEED = 0.5  # of the limit, at which the arm then swings out to home
LEVEL = 0.01  # m from its first height, for a thing that is put down again


@dataclass(frozen=True)
class Trial:
    attempts: int
    claimed: bool  # that it holds, by the fingers' currents
    holds: bool  # truly, once it is carried away
    put_back: bool
    message: str


def measure(picture: Path) -> Iterable[Figure]:
    with ProcessPoolExecutor() as pool:
        robots = list(pool.map(trials, SEEDS))
    for kind, picks in zip(KINDS, zip(*robots, strict=True), strict=True):
        first = sum(each.holds and each.attempts == 1 for each in picks)
        yield Figure(f"Of {len(SEEDS)} picks of a {kind}: held at the first try", first, "")
        held = sum(each.holds for each in picks)
        yield Figure("... held in the end", held, "", at_least=0.9 * len(SEEDS))
        wrong = sum(each.claimed != each.holds for each in picks)
        yield Figure("... misjudged by the currents", wrong, "", at_most=0)
        yield Figure("... put down again, upright", sum(each.put_back for each in picks), "")


def trials(seed: int, profile: Profile | None = None) -> list[Trial]:
    """Calibrate a seed's left arm, and let it pick each of KINDS somewhere on the sheet."""
    profile, random = profile or calibrated(seed), np.random.default_rng(seed)
    return [_trial(seed, profile, _things(kind, random)) for kind in KINDS]


def calibrated(seed: int) -> Profile:
    """Return the profile that the usual calibration gives."""
    setup = Profile().drawing_setup()
    outcome = Rig(seed, setup).procedure().full()
    return Profile(calibrations={setup.key: outcome.calibration.to_dict()})


def _things(kind: str, random: np.random.Generator) -> list[SceneObject]:
    """The last of them is to be picked."""
    if kind == "pen":
        rack, *pens = stocked_rack(["red", "green", "blue"], PAPER, "left")
        return [rack, *(pens[index] for index in random.permutation(len(pens)))]
    x, y, _ = PAPER.to_base(random.uniform(-0.4, 0.4, 2) * PAPER.size)
    shape = ("cup", (0.08, 0.08, 0.09)) if kind == "cup" else ("box", (0.04, 0.04, 0.04))
    return [thing(kind, *shape, x, y, random.uniform(0, math.tau))]


def _trial(seed: int, profile: Profile, things: list[SceneObject]) -> Trial:
    name, start = things[-1].name, things[-1].center
    with TableRig(sim="physics", flaws=seed) as rig:
        rig.save_profile(profile)
        rig.set_objects(things)
        result = rig.action("pick").start(object=name).wait()
        rig.move_joints(dict.fromkeys(PARTS["left_arm"], 0.0), speed=CARRYING_SPEED)
        holds, put_back, message = bool(rig.truth()[name].held_by), False, result.message
        try:
            rig.run("place", object=name)
            real = rig.truth()[name]
            put_back = (
                not real.held_by
                and real.pose[2, 2] > 0.98
                and abs(real.center[2] - start[2]) < LEVEL
            )
        except PibError as error:
            message += f"; {error}"
    return Trial(result.attempts, result.confirmed, holds, put_back, message)
