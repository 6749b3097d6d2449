"""Hatch build hook: where ROS has wheels, compile the interfaces and put them in ours."""

import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class InterfacesHook(BuildHookInterface):
    """Builds in a temporary environment, which lasts until the wheel is written."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        sys.path.insert(0, self.root)
        from portable.environment import SITE_PACKAGES, Environment
        from portable.interfaces import PACKAGES, build, check_compiler
        from portable.steps import HAS_ROS_WHEELS, SetupError, say

        self._folder = tempfile.TemporaryDirectory(prefix="pib-wheel-")
        if not HAS_ROS_WHEELS:
            return
        try:
            check_compiler()
        except SetupError as error:
            say(f"building without ROS, since {error}")
            return
        # ament needs a real prefix, which the installer's isolated build folder is not.
        environment = Environment(Path(self._folder.name))
        try:
            environment.create()
            environment.install("interfaces")
            prefixes = {package.name: build(environment, package) for package in PACKAGES}
        except SetupError as error:
            sys.exit(f"pib: {error}")
        for name, prefix in prefixes.items():
            build_data["force_include"][str(prefix / SITE_PACKAGES / name)] = name
            for library in prefix.glob("lib/*.so"):
                build_data["shared_data"][str(library)] = f"lib/{library.name}"
        build_data.update(pure_python=False, infer_tag=True)

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._folder.cleanup()
