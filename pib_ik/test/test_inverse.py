"""`solve_ik`, judged by Pinocchio."""

import math
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from pib_core.errors import InputError, UnreachableError
from pib_core.model import RobotModel
from pib_ik import load_model, solve_ik
from pib_ik.kinematics.closed_form import KIND, NONE, PARALLEL, SPHERICAL, closed_form
from pib_ik.kinematics.objectives import PoseObjective
from pib_ik.kinematics.search_kernels import solve_poses
from pib_ik.kinematics.solver import Solver
from tests.pinocchio_judge import Judge

X, Y, Z = "1 0 0", "0 1 0", "0 0 1"
WRIST = (("0.4 0 0.04", X), ("0.1 0 0", Y), ("0 0 0", X))
# Each joint's place and axis, and perhaps its type and the joint that it mimics.
MADE = {
    "puma": (("0 0 0.3", Z), ("0 0.1 0.2", Y), ("0 0 0.4", Y), *WRIST),
    "offset shoulder": (("0 0 0.3", Z), ("0.15 0 0.2", Y), ("0 0 0.4", Y), *WRIST),
    "level elbow": (("0 0 0.3", Z), ("0.3 0 0.1", "0 0 -1"), ("0.2 0 0.1", Y), *WRIST),
    "askew": (("0 0 0.3", "1 1 4"), ("0.2 0 0.2", "1 3 0"), ("0 0.1 0.4", "2 1 0"), *WRIST),
    "ur backwards": (
        *(("0 0 0", Y), ("0 0.1 0", Z), ("0 0.1 0.1", Y)),
        *(("0.4 0 0", "0 -1 0"), ("0.4 0.1 0", Y), ("0 0.1 0.1", Z)),
    ),
    "crane": (
        *(("0 0 0.1", Z, "continuous"), ("0 0 0.1", Z, "prismatic"), ("0.05 0 0.1", Y)),
        *(("0.3 0 0", Y, "revolute", "j2"), ("0.1 0 0", "1 0.2 0", "prismatic")),
        *(("0.1 0 0", "0 1 1"), ("0.05 0 0", X, "continuous")),
    ),
    "hinge": (("0 0 0.1", Y),),
}
ARMS = [
    ("pib", "palm_left"),
    ("pib", "palm_right"),
    ("ur5", "tool0"),
    ("so101", "gripper_frame_link"),
    ("panda", "panda_hand_tcp"),
    ("pib", "index_distal_right"),
    ("pib", "thumb_distal_left"),
    *((name, "tip") for name in MADE),
]
FAMILIES = dict.fromkeys(("puma", "offset shoulder", "level elbow", "askew"), SPHERICAL)
FAMILIES |= dict.fromkeys(("palm_left", "palm_right"), SPHERICAL)
FAMILIES |= dict.fromkeys(("ur5", "so101", "ur backwards"), PARALLEL)
PIB, PALM = load_model(), "palm_left"
POSE = PIB.pose(
    PALM, dict(zip(PIB.anatomy.parts["left_arm"], (0.8, -0.7, -1, 1, 1, 0.3), strict=True))
)


def made_joint(index, place, axis, kind="revolute", mimics=""):
    axis = np.array(axis.split(), float)
    axis = " ".join(map(str, axis / np.linalg.norm(axis)))
    end = 0.3 if kind == "prismatic" else 2.8
    return (
        f'<link name="l{index + 1}"/><joint name="j{index}" type="{kind}"><parent link="l{index}"/>'
        f'<child link="l{index + 1}"/><origin xyz="{place}"/><axis xyz="{axis}"/>'
        f'<limit lower="{-end}" upper="{end}" velocity="1" effort="1"/>'
        + bool(mimics) * f'<mimic joint="{mimics}" multiplier="-0.5" offset="0.2"/>'
        + "</joint>"
    )


def arm(name, link):
    if name not in MADE:
        return load_model(name), Judge(load_model(name).urdf, link)
    joints = "".join(made_joint(index, *joint) for index, joint in enumerate(MADE[name]))
    urdf = (
        f'<robot name="made"><link name="l0"/>{joints}<link name="tip"/>'
        f'<joint name="mount" type="fixed"><parent link="l{len(MADE[name])}"/><child link="tip"/>'
        '<origin xyz="0.1 0.02 0.03" rpy="1 2 3"/></joint></robot>'
    )
    return RobotModel(urdf), Judge(urdf, link)


def columns(judge, angles):
    assert tuple(angles) == judge.names
    return np.column_stack(list(angles.values()))


def named(judge, values):
    return dict(zip(judge.names, values.T, strict=True))


@pytest.mark.parametrize("count", [1000, pytest.param(30_000, marks=pytest.mark.exhaustive)])
@pytest.mark.parametrize(("name", "link"), ARMS)
def test_reachable_poses_are_solved_also_at_limits_and_singularities(name, link, count):
    model, judge = arm(name, link)
    values, dice = judge.random_values(count, 1), np.random.default_rng(2)
    chances = dice.random(values.shape)
    on_limits = np.where(chances < 0.15, judge.lower, np.where(chances > 0.85, judge.upper, values))
    blur = dice.normal(size=values.shape) * 10.0 ** dice.integers(-17, -1, (count, 1))
    square = np.where(chances < 0.6, np.round(values / math.pi * 2) * math.pi / 2 + blur, values)
    for postures, least in ((values, 1), (on_limits, 0.999), (square, 0.999)):
        postures = np.where(np.isfinite(postures), postures, values)
        poses = judge.poses(postures.clip(judge.lower, judge.upper))
        found = columns(judge, solve_ik(model, link, poses, strict=False))
        solved = judge.solved(found, poses)
        assert solved.mean() >= least
        assert np.isnan(found[~solved]).all()


@pytest.mark.parametrize(("name", "link"), ARMS)
def test_a_closed_form_is_recognised_and_finds_the_nearest_solution_without_seeds(name, link):
    model, judge = arm(name, link)
    solver = Solver(model, link)
    form = closed_form(solver.chain.table)
    assert form[KIND, 0] == FAMILIES.get(name, FAMILIES.get(link, NONE))
    if form[KIND, 0] == NONE:
        return
    values, starts = judge.random_values(1000, 3), judge.random_values(1000, 4)
    poses, found = judge.poses(values), np.empty((1000, len(judge.names) + 1))
    no_seeds, weighting = [each[:0] for each in solver.seeds], PoseObjective(np.eye(4)).goal
    solve_poses(solver.chain.table, solver.ranges, form, *no_seeds, weighting, poses, starts, found)
    ours, known = (np.linalg.norm(each - starts, axis=1) for each in (found[:, :-1], values))
    assert (judge.solved(found[:, :-1], poses) & (ours < known + 0.01)).mean() >= 0.99


@pytest.mark.parametrize(("name", "link"), ARMS)
def test_a_start_near_a_solution_stays_near_also_at_singularities(name, link):
    model, judge = arm(name, link)
    values, dice = judge.random_values(1000, 5), np.random.default_rng(5)
    values = (values * (dice.random(values.shape) < 0.7)).clip(judge.lower, judge.upper)
    starts = values + dice.normal(0, 0.01, values.shape)
    found = columns(judge, solve_ik(model, link, judge.poses(values), named(judge, starts)))
    assert (np.abs(found - starts).max(axis=1) < 0.2).mean() >= 0.98
    found = columns(judge, solve_ik(model, link, judge.poses(values), named(judge, values)))
    assert found == pytest.approx(values, abs=1e-6)


def test_one_pose_gives_floats_however_it_is_held():
    angles, frozen = solve_ik(PIB, PALM, POSE), POSE.copy()
    frozen.flags.writeable = False
    assert tuple(angles) == PIB.anatomy.parts["left_arm"]
    assert {type(value) for value in angles.values()} == {float}
    for pose in (POSE.tolist(), np.asfortranarray(POSE), frozen):
        assert solve_ik(PIB, PALM, pose) == angles
    for pose in (POSE.astype(np.float32), POSE.round(3)):
        assert solve_ik(PIB, PALM, pose) == pytest.approx(angles, abs=0.03)
    assert len(solve_poses.signatures) == 1


def test_batches_and_threads_give_the_answers_of_single_calls():
    model, judge = arm("panda", "panda_hand_tcp")
    poses, starts = judge.poses(judge.random_values(2100, 6)), judge.random_values(2100, 7)

    def single(index):
        start = named(judge, starts[index])
        return list(solve_ik(model, "panda_hand_tcp", poses[index], start).values())

    with ThreadPoolExecutor(4) as pool:
        singles = list(pool.map(single, range(len(poses))))
    batch = solve_ik(model, "panda_hand_tcp", poses, named(judge, starts))
    assert columns(judge, batch).tolist() == singles
    assert columns(judge, solve_ik(model, "panda_hand_tcp", poses[:0])).shape == (0, 7)


def test_a_start_may_be_partial_beyond_the_limits_or_many_turns_away():
    assert solve_ik(PIB, PALM, POSE, {"elbow_left": 100, "tilt_forward_motor": 0}) == pytest.approx(
        solve_ik(PIB, PALM, POSE, {"elbow_left": math.pi / 2})
    )
    model, judge = arm("crane", "tip")
    poses = judge.poses(judge.random_values(50, 8))
    found = solve_ik(model, "tip", poses, {"j0": 40.0})
    assert np.abs(found["j0"] - 40).max() <= math.pi
    assert judge.solved(columns(judge, found), poses).all()


@pytest.mark.parametrize(("match", "kept"), [("position", [3]), ("axis", [2, 3])])
def test_a_part_of_the_pose_may_be_free(match, kept):
    model, judge = arm("so101", "gripper_frame_link")
    poses = judge.poses(judge.random_values(300, 9))
    poses[..., :3] = poses[..., [1, 2, 0]] if match == "position" else poses[..., [1, 0, 2]]
    poses[..., 0] *= -1 if match == "axis" else 1
    found = judge.poses(columns(judge, solve_ik(model, "gripper_frame_link", poses, match=match)))
    assert np.abs(found - poses)[..., kept].max() < 3e-4
    with pytest.raises(UnreachableError):
        solve_ik(model, "gripper_frame_link", poses)


@pytest.mark.parametrize("beyond", [0.0003, 0.05, 20.0])
def test_out_of_reach_says_how_far(beyond):
    model, judge = arm("hinge", "tip")
    pose = judge.poses(np.array([[0.7]]))[0]
    pose[1, 3] += beyond
    with pytest.raises(UnreachableError, match="out of reach of tip") as caught:
        solve_ik(model, "tip", pose)
    millimetres, degrees = map(float, re.findall(r"\d+\.\d+", str(caught.value)))
    assert (millimetres, degrees) == pytest.approx((1000 * beyond, 0), abs=0.02)


def test_a_batch_names_what_is_out_of_reach_or_leaves_it_out():
    poses = np.array([POSE] * 4)
    poses[2:, 0, 3] = 1.0, 1e100
    with pytest.raises(UnreachableError, match=r"pose 2 is .* 2 of 4"):
        solve_ik(PIB, PALM, poses)
    for values in solve_ik(PIB, PALM, poses, strict=False).values():
        assert np.isnan(values).tolist() == [False, False, True, True]
    assert math.isnan(solve_ik(PIB, PALM, poses[2], strict=False)["elbow_left"])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "pib"}, "load_model"),
        ({"link": "paw"}, "no link"),
        ({"link": [PALM]}, "must be a name"),
        ({"link": PIB.root}, "no joint moves"),
        ({"match": "all"}, "one of pose"),
        ({"pose": None}, "4 x 4"),
        ({"pose": "here"}, "4 x 4"),
        ({"pose": [[1, 0], [1]]}, "4 x 4"),
        ({"pose": POSE[:3]}, "not 3 x 4"),
        ({"pose": POSE * (1, 1, 1, math.nan)}, "finite"),
        ({"pose": POSE + np.diag([math.inf], 3)}, "finite"),
        ({"pose": POSE * (1, 1, -1, 1)}, "rotation"),
        ({"pose": POSE * (1.1, 1.1, 1.1, 1)}, "rotation"),
        ({"pose": POSE.T}, "last column"),
        ({"pose": [POSE, np.zeros((4, 4))], "strict": False}, "pose 1 must"),
        ({"start": [0] * 6}, "map the names"),
        ({"start": {"elbow_left": "bent"}}, "map the names"),
        ({"start": {"elbow": 0.0}}, "'elbow', which is no joint"),
        ({"start": {"elbow_left": math.nan}}, "finite"),
        ({"start": {"elbow_left": [0, 1]}}, "one for each pose"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_ik(**{"model": PIB, "link": PALM, "pose": POSE} | change)


def test_numba_loads_only_for_a_solve_and_then_needs_no_compiler():
    solve_ik(PIB, PALM, POSE)
    script = (
        "import sys, pib_ik; model = pib_ik.load_model(); pose = model.pose('palm_left', {})\n"
        "assert 'numba' not in sys.modules\n"
        "pib_ik.solve_ik(model, 'palm_left', pose)\n"
        "assert 'numba.np.linalg' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
