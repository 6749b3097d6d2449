from dataclasses import asdict

import pytest
import yaml

import pib_bringup
from pib_audio.settings import PlaybackSettings, SpeechSettings
from pib_bringup.rviz import rviz_config
from pib_core.errors import InputError
from pib_core.model import pib_model
from pib_core.plan_settings import PlanSettings
from pib_description import package_file
from pib_sketch.settings import SketchSettings


@pytest.mark.parametrize("prefix", ["", "room/anna/"])
def test_rviz_follows_the_namespace_and_the_frame_prefix(prefix):
    manager = yaml.safe_load(rviz_config(prefix, pib_model()))["Visualization Manager"]
    displays = {display["Name"]: display for display in manager["Displays"]}
    assert manager["Global Options"]["Fixed Frame"] == f"{prefix}base_link"
    assert displays["pib"]["TF Prefix"] == prefix[:-1]
    topics = displays["pib"]["Description Topic"], displays["Drawing"]["Topic"]
    assert [topic["Value"] for topic in topics] == ["robot_description", "markers"]
    assert {topic["Durability Policy"] for topic in topics} == {"Transient Local"}


def test_a_prefix_that_rviz_cannot_follow_is_refused():
    with pytest.raises(InputError, match="give anna_/"):
        rviz_config("anna_", pib_model())


def test_the_example_parameters_exist_and_none_restates_a_default():
    defaults = {
        "/**/ik": asdict(PlanSettings()),
        "/**/sketch": asdict(SketchSettings()),
        "/**/audio": asdict(PlaybackSettings()) | asdict(SpeechSettings()),
    }
    example = package_file(pib_bringup.__file__, "config/example.yaml")
    for node, section in yaml.safe_load(example.read_text()).items():
        for name, value in section["ros__parameters"].items():
            assert value != defaults[node][name]
