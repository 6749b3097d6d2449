import numpy as np
import pytest

from pib_core.model import RobotModel, pib_model
from pib_ik.kinematics.chain import Chain

MIXED = """<robot name="mixed">
  <link name="a"/><link name="b"/><link name="c"/><link name="d"/><link name="e"/><link name="f"/>
  <joint name="spin" type="continuous"><parent link="a"/><child link="b"/>
    <origin xyz="0.1 0 0.2" rpy="0.3 0 1"/><axis xyz="1 2 3"/></joint>
  <joint name="slide" type="prismatic"><parent link="b"/><child link="c"/>
    <origin xyz="0 0.3 0" rpy="0 0.5 0"/><axis xyz="0 -1 0"/><limit lower="0" upper="1"/></joint>
  <joint name="bolt" type="fixed"><parent link="c"/><child link="d"/>
    <origin xyz="0.1 0.1 0" rpy="1 0 0"/></joint>
  <joint name="geared" type="revolute"><parent link="d"/><child link="e"/><origin xyz="0.2 0 0"/>
    <limit lower="-9" upper="9"/><mimic joint="spin" multiplier="-2" offset="0.3"/></joint>
  <joint name="hinge" type="revolute"><parent link="e"/><child link="f"/><origin xyz="0 0 0.2"/>
    <axis xyz="0 0 -1"/><limit lower="-1" upper="1"/></joint>
</robot>"""
TIP = np.array([0.03, -0.08, 0.07])
CHAINS = [(RobotModel(MIXED), "f"), (pib_model(), "palm_left"), (pib_model(), "pen_finger_right")]


@pytest.mark.parametrize(("model", "link"), CHAINS)
@pytest.mark.parametrize("batch", [(), (1,), (4, 5)])
def test_forward_agrees_with_the_model(model, link, batch):
    chain = Chain(model, link, TIP)
    values = np.random.default_rng(0).uniform(-1, 1, (*batch, len(chain.names)))
    pose = model.pose(link, dict(zip(chain.names, np.moveaxis(values, -1, 0), strict=True)))
    position, rotation = chain.forward(values)
    np.testing.assert_allclose(position, pose[..., :3, :3] @ TIP + pose[..., :3, 3], atol=1e-12)
    np.testing.assert_allclose(rotation, pose[..., :3, :3], atol=1e-12)


@pytest.mark.parametrize(("model", "link"), CHAINS)
def test_jacobian_agrees_with_finite_differences(model, link):
    chain, nudge = Chain(model, link, TIP), 1e-7
    values = np.random.default_rng(1).uniform(-1, 1, (7, len(chain.names)))
    state = chain.state(values)
    for motor, step in enumerate(nudge * np.eye(len(chain.names))):
        position, rotation = chain.forward(values + step)
        spin = rotation @ state.rotation.swapaxes(1, 2)
        twist = np.hstack([position - state.position, spin[:, [2, 0, 1], [1, 2, 0]]]) / nudge
        np.testing.assert_allclose(state.jacobian[..., motor], twist, atol=1e-5)


def test_held_motors_are_left_out():
    model = RobotModel(MIXED)
    whole, rest = Chain(model, "f"), Chain(model, "f", held={"spin": 0.4})
    assert (whole.names, rest.names) == (("spin", "slide", "hinge"), ("slide", "hinge"))
    np.testing.assert_allclose(rest.forward([0.2, 0.3])[0], whole.forward([0.4, 0.2, 0.3])[0])


def test_a_chain_without_motors_stays_put():
    state = Chain(RobotModel(MIXED), "a", TIP).state(np.empty((2, 0)))
    np.testing.assert_allclose(state.position, [TIP, TIP])
    assert state.jacobian.shape == (2, 6, 0)
