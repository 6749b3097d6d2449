"""Targets for the pen near the paper, reached with the arm's calibration."""

from dataclasses import replace

import numpy as np

from pib_core.arrays import Array
from pib_core.gearing import geared_model
from pib_core.joints import GRIPS, PARTS
from pib_core.profile import DrawingSetup
from pib_ik.correction import ArmModel, Calibration, commands_for, sleeved
from pib_ik.correction.arm import TOLERANCE
from pib_ik.drawing.posture import Posture
from pib_ik.kinematics.solver import Solver
from pib_ik.motion.target_solver import TargetSolution, solve_target
from pib_ik.motion.targets import JOINT_MODES, Target, moving_joints, side_of
from pib_ik.world.scene import Scene

NEAR_PAPER = 0.1  # m from the sheet, beyond which a calibration knows little


def solve_calibrated(scene: Scene, target: Target, solver: type[Solver] = Solver) -> TargetSolution:
    """As `solve_target`, but a place near the profile's paper means that place over the true one.

    The solution holds commands, and a scene whose model is geared so that they look right there.
    """
    setup = _setup_of(scene, target)
    if setup is None or (errors := Calibration.usable_for(setup)) is None:
        return solve_target(scene, target, solver)
    arm, paper = ArmModel(scene.model, setup), setup.paper
    names, present = arm.chain.names, scene.positions(arm.chain.names)

    # The target is solved for an ideal arm whose pen starts where the true one is.
    start = arm.at_rest(errors, present[None])
    tip = arm.pen(errors, start).tip
    ideal = scene
    if _is_near(setup, tip[0]):
        ideal = scene.moved(names, arm.nearest_joints(Calibration.ideal(setup), start, tip)[0][0])
    solution = solve_target(ideal, target, solver)
    path = solution.positions[None] if solution.line is None else solution.line
    places = paper.from_base(arm.chain.forward(path)[0])
    if not _is_near(setup, places[-1 if target.mode == "pose" else 0]):
        return solution if ideal is scene else solve_target(scene, target, solver)
    if target.mode == "pose" and not any(target.weights[3:]) and not solution.problem:
        path = _as_in_a_drawing(scene, setup, places, path)

    joints, misses = arm.nearest_joints(errors, path, places, gives_way=False)
    sides = np.sign(joints[-1] - start)
    commands = commands_for(errors, joints, arm.torques(errors, joints), sides)
    if solution.line is not None:
        commands += np.linspace(1, 0, len(commands))[:, None] * (present - commands[0])
    commands = commands.clip(arm.chain.lower, arm.chain.upper)
    scales = 1 + errors.gain
    offsets = path[-1] - scales * commands[-1]
    model = geared_model(scene.model, dict(zip(names, np.c_[scales, offsets], strict=True)))
    short = f"with its errors corrected, the arm falls {misses.max() * 1000:.0f} mm short"
    return TargetSolution(
        replace(scene, model=model),
        names,
        commands[-1],
        lambda at: solution.errors(scales * at + offsets),
        solution.problem or (short if misses.max() > TOLERANCE else ""),
        None if solution.line is None else commands,
    )


def _setup_of(scene: Scene, target: Target) -> DrawingSetup | None:
    """Return the setup of the pen that the target places, if it places one."""
    if target.mode in (*JOINT_MODES, "look_at") or target.link or target.part == "head":
        return None
    side = side_of(scene, target)
    if not scene.profile.calibrations or moving_joints(scene, target) != PARTS[f"{side}_arm"]:
        return None
    setups = [scene.profile.drawing_setup(side, grip) for grip in GRIPS]
    setups.append(sleeved(scene.profile.drawing_setup(side, "fist")))
    return next((s for s in setups if s.tool == scene.tool), scene.profile.drawing_setup(side))


def _is_near(setup: DrawingSetup, place: Array) -> bool:
    return bool((np.abs(place) < np.append(setup.paper.size, 0) / 2 + NEAR_PAPER).all())


def _as_in_a_drawing(scene: Scene, setup: DrawingSetup, places: Array, other: Array) -> Array:
    """Return the posture in which the arm was calibrated, if that gets there and is clear."""
    posture = Posture(scene.model, setup.tool, setup.paper)
    solved, chain = posture.solve(places), posture.chain
    gaps = scene.checker(chain.names).gaps(np.vstack([solved.joints, other]))
    is_clear = (gaps[0] >= np.minimum(gaps[1], 0) - TOLERANCE / 10).all()
    is_inside = (solved.joints.clip(chain.lower, chain.upper) == solved.joints).all()
    return solved.joints if solved.error[0] < TOLERANCE / 10 and is_clear and is_inside else other
