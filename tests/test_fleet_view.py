"""The fleet's view: what it puts into the scene, and its controls in headless Chromium."""

import signal
import sys
import threading
import time
from contextlib import contextmanager, suppress
from itertools import product

import numpy as np
import pytest

from pib_core.errors import UnavailableError
from pib_core.paper import Paper, default_paper, default_tool
from pib_core.strokes import ink_length
from pib_fleet import Fleet
from pib_fleet.view import viewing
from tests.browser import CHROMIUM, FEW_FRAMES, field, new_page, open_view, press, see
from tests.support import wait_until

viser = pytest.importorskip("viser")

CHART = "Object.values(__viserTestpoints.uplots)[0].chart"
PLOTTED = f"Array.from({CHART}.data, (it) => [...it])"
NO_PIXELS = """
for (const draw of ["drawElements", "drawElementsInstanced"]) {
    WebGL2RenderingContext.prototype[draw] = () => {};
}"""  # spares the CPU


@contextmanager
def shown(fleet):
    """Yield a function that draws a frame, and returns the visible nodes with a name's start."""
    with viewing(fleet, view_port=0) as view:
        view.close()  # No browser will come.

        def nodes(start):
            while not view._hall.show():
                pass
            every = view._server.scene._handle_from_node_name.items()
            return [node for name, node in every if name.startswith(start) and node.visible]

        yield nodes


def poses_of(batch):
    wxyz_xyz = np.c_[batch.batched_wxyzs, batch.batched_positions].astype(float)
    return viser.transforms.SE3(wxyz_xyz).as_matrix()


def moved(pose, points):
    return points @ pose[:3, :3].T + pose[:3, 3]


def skin_points(model, root, joints):
    from pib_view import skin_of

    return [
        moved(root @ model.pose(link, joints), patch.vertices)
        for link, patches in skin_of(model).patches.items()
        for patch in patches
    ]


@pytest.mark.parametrize("name", ["pib", "rail_arm"])
def test_instances_are_where_the_models_own_kinematics_puts_their_links(name):
    from pib_fleet.tables import level_poses

    fleet = Fleet()
    robots = fleet.add_robots(name, (1, 2), count=2, base="trolley", heading=0.7, spacing=4)
    build, model = fleet._world.builds[0], robots[0].model
    probes = fleet.random.normal(size=(3, 20))
    with shown(fleet) as nodes:
        for is_rigid in (True, False):
            batches = nodes("/robots/0/")
            assert all(it.name.startswith("/robots/0/0_") for it in batches) == is_rigid
            for index, robot in enumerate(robots):
                place = level_poses(np.array(robot.pose))
                wanted = skin_points(model, place @ build.mount, robot.joints)
                wanted += skin_points(build.base, place @ build.base_pose, {})
                drawn = [moved(poses_of(it)[index], it.vertices) for it in batches]
                # The order differs, so compare how the points are spread along some directions.
                spreads = [np.sort(np.vstack(it) @ probes, axis=0) for it in (drawn, wanted)]
                np.testing.assert_allclose(*spreads, atol=1e-4)
                robot._mirror_joints(fleet.random.uniform(*model.limits(model.motors)))
                robot.go_by(1, index, 2)
            fleet.run(1)


def test_a_large_fleet_is_a_few_coarse_batches_without_names():
    fleet = Fleet()
    fleet.add_robots("trolley", count=64)
    with shown(fleet) as nodes:
        assert [label.text for label in nodes("/names/")] == list(fleet.robots)
        fleet.add_robots("trolley", count=9936)
        batches = nodes("/robots/0/")
        assert [len(batch.batched_positions) for batch in batches] == [10_000] * 3
        assert 36 <= sum(len(batch.faces) for batch in batches) <= 200
        assert not nodes("/names/")


def test_loads_ride_along_and_lasting_collisions_are_marked():
    from pib_view import LINEAR

    fleet = Fleet()
    carrier, _, _ = fleet.add_robots("trolley", count=3, columns=3, spacing=3)
    fleet.add_objects((0.2, 0.3, 0.1), (0, 0.5), name="red_crate")
    fleet.add_objects((1, 1, 1), (0, -4, 0.5), fixed=True, color="#0000ff")
    carrier.pick()
    carrier.go_to(2.7, 0)
    with shown(fleet) as nodes:
        assert not nodes("/marks")
        fleet.run()
        (crate,), (block,), (marks,) = nodes("/objects"), nodes("/structure"), nodes("/marks")
        np.testing.assert_allclose(crate.batched_positions, [(2.7, 0, 0.25)], atol=1e-6)
        np.testing.assert_allclose(crate.batched_scales, [(0.2, 0.3, 0.1)], atol=1e-6)
        assert crate.batched_colors.tolist() == LINEAR[[[255, 0, 0]]].tolist()
        assert block.batched_colors.tolist() == LINEAR[[[0, 0, 255]]].tolist()
        np.testing.assert_allclose(marks.batched_positions[:, 0], [2.7, 3])
        first, second, third = nodes("/robots/0/")[0].batched_colors.tolist()
        assert first == second != third
        carrier.go_to(-20, 0)
        fleet.run()
        (floor,) = nodes("/floor")
        assert not nodes("/marks")
        assert floor.batched_positions[0, 0] - floor.batched_scales[0, 0] / 2 < -20


def test_ink_grows_on_a_board_that_turns_with_its_robot():
    fleet, paper = Fleet(), default_paper("left", "fist")
    robot = fleet.add_robot("pib", (1, 2), base="trolley")
    turns = np.linspace(0, 6, 2000)
    circle, strokes = 0.05 * np.c_[np.cos(turns), np.sin(turns)], []
    with shown(fleet) as nodes:
        assert not nodes("/boards")
        robot.sheet = lambda: (paper, strokes)
        for strokes[:] in ([circle[:1]], [circle[:900]], [circle, circle[:2]], []):
            fleet.step()
            segments = np.vstack([np.empty((0, 2, 3)), *(it.points for it in nodes("/ink/0/"))])
            length = np.linalg.norm(np.diff(segments, axis=1), axis=2).sum()
            assert length == pytest.approx(ink_length(strokes), abs=3e-4)
            assert len(segments) < 310
        robot.go_by(0, 0, np.pi / 2)
        fleet.run()
        x, y, z = paper.center
        center = 1 - y, 2 + x, 0.2 + z
        np.testing.assert_allclose(nodes("/ink/0")[0].position, center, atol=1e-6)
        np.testing.assert_allclose(nodes("/boards")[0].batched_positions[1], center, atol=2e-3)


def test_a_pen_is_shown_only_while_a_hand_points_it_at_the_paper():
    from pib_core.kinematics import pose_with_z_along

    fleet, tool = Fleet(), default_tool("right", "fist")
    robot = fleet.add_robot("pib")
    palm = robot.model.pose(tool.link, robot.joints)
    right, up, _ = pose_with_z_along(tuple(-palm[:3, :3] @ tool.axis))[:3, :3].T
    robot.sheet = lambda: (Paper(tool.tip_in_base(robot.joints), right, up, (0.1, 0.1)), [])
    with shown(fleet) as nodes:
        nib, _ = nodes("/pens/")
        np.testing.assert_allclose(poses_of(nib), [palm], atol=1e-6)
        robot.sheet = lambda: (default_paper("left", "fist"), [])
        fleet.step()
        assert not nodes("/pens/")


@pytest.mark.parametrize("aspect", [0.5, 2])
@pytest.mark.parametrize("far_corner", [(1, 1, 1), (900, 3, 0.2), (3, 900, 0.2)])
def test_the_camera_just_frames_the_fleet(aspect, far_corner):
    from pib_fleet.view.cameras import MARGIN, framed

    bounds, way = np.array([(-1, -2, 0), far_corner]), np.array([2, -2, 1]) / 3
    eye, aim = framed(bounds, way, 0.7, aspect)
    np.testing.assert_allclose((eye - aim) / np.linalg.norm(eye - aim), way)
    right, rays = np.array([1, 1, 0]) / 2**0.5, np.array(list(product(*bounds.T))) - eye
    seen = rays @ np.c_[right / aspect, np.cross(way, right)] / -(rays @ way)[:, None]
    assert np.abs(seen).max() == pytest.approx(np.tan(0.35) / MARGIN)


def test_actions_are_counted_as_the_report_does():
    from pib_fleet.view.gauges import Tally

    fleet, tally = Fleet(), Tally()
    first, second = fleet.add_robots("trolley", count=2)
    for _ in range(3):
        for robot in (first, second):
            robot.wait(0.2)
            failed = robot.place()
            robot.wait(5)
        for _ in range(4):
            fleet.step()
            counts = tally.count(fleet.actions)
            assert counts == {status: n for status, n in fleet.report()["statuses"].items() if n}
        first.cancel()
        second.cancel()
    assert tally.last_failed.end == failed.end


def test_exposed_robots_neither_wait_for_a_browser_nor_can_be_paused():
    fleet = Fleet()
    fleet.add_robot("trolley", expose=True)
    with viewing(fleet, view_port=0) as view:
        view.controls.pause()
        fleet.run(1)
    assert fleet.time == 1


def test_ctrl_c_ends_a_wait_and_the_fleet_then_runs_without_the_view():
    fleet = Fleet()
    fleet.add_robot("trolley")
    with suppress(KeyboardInterrupt), viewing(fleet, view_port=0):
        before = signal.signal(signal.SIGALRM, signal.default_int_handler)
        try:
            signal.setitimer(signal.ITIMER_REAL, 0.2)
            fleet.run(1)
        finally:
            signal.signal(signal.SIGALRM, before)
    assert fleet.time == 0
    fleet.run(1)
    assert fleet.time == 1


def test_a_run_does_not_make_up_for_a_pause():
    fleet = Fleet(target_speed=1)
    fleet.add_robot("trolley")
    with viewing(fleet, view_port=0) as view:
        view._waits, began = False, time.monotonic()
        view.controls.pause()
        threading.Timer(0.2, view.controls.pause, [False]).start()
        fleet.run(0.2)
        assert time.monotonic() - began > 0.39


def test_without_viser_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "viser", None)
    with pytest.raises(UnavailableError, match=r"\[view\]"), viewing(Fleet(), view_port=0):
        pass


@pytest.mark.skipif(not CHROMIUM, reason="no chromium on PATH")
def test_a_browser_starts_pauses_steps_and_plots_the_run():
    pytest.importorskip("playwright")
    fleet, errors, leaves = Fleet(target_speed=1), [], threading.Event()
    robot = fleet.add_robots("trolley", count=4)[0]
    robot.wait(10_000)

    def run():
        fleet.run()
        with suppress(KeyboardInterrupt):
            view.linger()

    def stand(state):
        if leaves.is_set():
            raise KeyboardInterrupt
        really_stand(state)

    def steps():
        return round(fleet.time / fleet.time_step)

    with viewing(fleet, view_port=0) as view, new_page(700, 700) as page:
        really_stand, view._stand = view._stand, stand
        fleet.every(0, lambda _: fleet.target_speed or robot.cancel())
        threading.Thread(target=run, daemon=True).start()
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("pageerror", errors.append)
        page.add_init_script(FEW_FRAMES.replace("300", "100") + NO_PIXELS)
        assert fleet.time == 0
        open_view(page, view.url)
        see(page, "4 robots, 1 action")
        press(page, "Pause")
        see(page, "Paused")
        paused = steps()
        for step in (paused + 1, paused + 2):
            press(page, "Step")
            see(page, f"Paused: {step / 10:.1f} s")
        page.locator(".uplot").wait_for()
        wait_until(lambda: page.evaluate(PLOTTED)[0][-1] == fleet.time)
        wait_until(lambda: page.evaluate(f"{CHART}.scales.x.max") == pytest.approx(fleet.time))
        _, longest, mean = np.array(page.evaluate(PLOTTED))
        assert (longest >= mean - 1e-9).all() and 0 < mean.min() <= 1000 * fleet.stepping_s
        assert steps() == paused + 2

        press(page, "Resume")
        see(page, "Running:")
        field(page, "Speed").click()
        press(page, "As fast as possible", "option")
        see(page, "Finished")
        see(page, "1 cancelled")
        leaves.set()
    assert not errors
