"""Compile the message packages against the ROS 2 wheels."""

import os
import re
import shutil
import sysconfig
from pathlib import Path

from portable.environment import PYTHON_NAME, Environment
from portable.steps import ROOT, SetupError, fingerprint, run_unless_stamped, say

PACKAGES = (ROOT / "portable" / "control_msgs", ROOT / "pib_interfaces")
SOURCE_PATTERNS = ("CMakeLists.txt", "package.xml", "msg/*.msg", "srv/*.srv", "action/*.action")


def check_compiler() -> None:
    """Raise SetupError unless C and C++ compilers and Python's headers are installed."""
    for variable, default in (("CC", "cc"), ("CXX", "c++")):
        compiler = (os.environ.get(variable) or default).split()[0]
        if shutil.which(compiler) is None:
            raise SetupError(
                f"the compiler `{compiler}` is missing; run `sudo apt install build-essential`"
            )
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        raise SetupError(f"Python's headers are missing; run `sudo apt install {PYTHON_NAME}-dev`")


def install_interfaces(environment: Environment) -> None:
    """Build each package whose sources have changed, and copy it into the environment."""
    lock = (ROOT / "portable" / "locks" / "interfaces.txt").read_text()
    build_inputs = re.findall(r"^(?:ros-|numpy=).*", lock, re.MULTILINE)
    for package in PACKAGES:
        sources = [file for pattern in SOURCE_PATTERNS for file in package.glob(pattern)]

        def install(package: Path = package) -> None:
            _copy_tree(build(environment, package), environment.prefix)

        stamp = environment.prefix / f"{package.name}.stamp"
        run_unless_stamped(stamp, fingerprint(sources, *build_inputs), install)


def build(environment: Environment, package: Path) -> Path:
    """Compile one package and return the prefix that holds it alone."""
    check_compiler()
    say(f"building {package.name}")
    _drop_foreign_include_folders(environment.prefix)
    work = environment.home / "build" / package.name
    prefix = environment.home / "interfaces" / package.name
    # rosidl leaves the files of removed interfaces behind, and regenerates the others anyway.
    for folder in (work, prefix):
        shutil.rmtree(folder, ignore_errors=True)
    failure = f"could not build {package.name}; the lines above name the cause"
    environment.run(
        *("cmake", "-S", package, "-B", work, "-G", "Ninja", "-Wno-dev"),
        "-DBUILD_TESTING=OFF",
        f"-DCMAKE_PROJECT_INCLUDE={ROOT / 'portable' / 'unity.cmake'}",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        f"-DPython3_EXECUTABLE={environment.python}",
        failure=failure,
    )
    environment.run("cmake", "--build", work, failure=failure)
    environment.run("cmake", "--install", work, "--strip", failure=failure)
    return prefix


def _drop_foreign_include_folders(prefix: Path) -> None:
    """The wheels name include folders of the machine that built them, which stops CMake."""
    for file in prefix.glob("share/*/cmake/*generator_pyExport.cmake"):
        text = file.read_text()
        fixed = re.sub(r'(INTERFACE_INCLUDE_DIRECTORIES )"[^"]*"', r'\1""', text)
        if fixed != text:
            draft = file.with_suffix(".draft")
            draft.write_text(fixed)
            draft.replace(file)  # An installer may have hard-linked the file to its cache.


def _copy_tree(source: Path, target: Path) -> None:
    def replace(file: str, destination: str) -> None:
        # A running node has the old library mapped; writing into it would crash that node.
        os.replace(shutil.copy2(file, f"{destination}.draft"), destination)

    shutil.copytree(source, target, copy_function=replace, dirs_exist_ok=True)
