"""pib models"""

import argparse
import math
import os
import re
import shutil
import textwrap
from pathlib import Path

from pib_client.cli.terminal import warn
from pib_core.catalogue import check_usable, load_model
from pib_core.errors import InputError, PibError, nearest
from pib_core.model import JointModel, RobotModel
from pib_core.model_sources import DESCRIPTIONS, Register, entries, models_in, plain
from pib_core.ros_packages import GET_EXAMPLES, examples_folder, fetch_examples
from pib_core.sidecar import stem_of
from pib_core.units import unit_of

KINDS = {
    "arm": "an arm on a fixed base",
    "mobile": "mobile, with no arm",
    "both": "mobile, with an arm",
    "fixed": "fixed, with no arm",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group()
    job.add_argument("model", nargs="?", metavar="NAME|FILE", help="Describe this model")
    job.add_argument("--add", metavar="FILE|FOLDER", help="Register a model, or a folder of them")
    job.add_argument("--forget", metavar="NAME|FOLDER", help="Undo --add; no file is deleted")
    job.add_argument(
        "--download-vision",
        nargs="?",
        const="",
        metavar="FOLDER",
        help="Download the vision models for use without internet, here or for another computer",
    )
    parser.add_argument("--name", help="With --add FILE: its name (default: the file's)")
    parser.add_argument("--tip", metavar="LINK", help="With NAME|FILE: the link at the arm's end")


def run(options: argparse.Namespace) -> None:
    if options.name is not None and options.add is None:
        raise InputError("--name goes with --add FILE")
    if options.tip is not None and options.model is None:
        raise InputError("--tip goes with the NAME or FILE of a model to describe")
    if options.download_vision is not None:
        _download_vision(options.download_vision or None)
    elif options.add is not None:
        _add(_absolute(options.add), options.name)
    elif options.forget is not None:
        _forget(options.forget)
    elif options.model is not None:
        _describe(load_model(options.model, options.tip or ""))
    else:
        _list()


def _absolute(path: str) -> Path:
    return Path(os.path.abspath(os.path.expanduser(path)))


def _list() -> None:
    fetch_examples()
    register, seen = Register.load(), {"pib"}
    by_source = {"registered": [], "pib-ros": ["pib"]}
    for entry in entries(register):
        if plain(entry.name) not in seen:  # The first of a name hides the others.
            seen.add(plain(entry.name))
            by_source.setdefault(entry.source, []).append(entry.name)
    width = min(shutil.get_terminal_size().columns, 100)
    for source, names in by_source.items():
        if names:
            print(source + (" (downloaded on first use):" if source == DESCRIPTIONS else ":"))
            lines = textwrap.wrap("  ".join(sorted(names)), width - 2, break_on_hyphens=False)
            print(*(f"  {line}" for line in lines), sep="\n")
    if not examples_folder():
        print(f"{GET_EXAMPLES}.")
    warn(
        [
            f"{path} is registered but gone; run `pib models --forget {path}`"
            for path in (*register.models.values(), *register.folders)
            if not os.path.exists(path)
        ]
    )


def _describe(model: RobotModel) -> None:
    anatomy = model.anatomy
    print(f"{model.name}: {KINDS[anatomy.kind]} (kind: {anatomy.kind}); its root is {model.root}")
    width = max(map(len, model.motors))
    for part, motors in anatomy.parts.items():
        if arm := anatomy.arms.get(part):
            point = " ".join(f"{round(1000 * each)}" for each in arm.pen[:3, 3])
            axis = " ".join(f"{round(each, 2) + 0.0:g}" for each in arm.pen[:3, 2])
            print(f"{part}: the tip is {arm.tip}, with the pen's point at {point} mm, along {axis}")
        else:
            print(f"{part}:")
        for name in motors:
            print(f"  {name:{width}}  {_limits(model.joints[name], anatomy.home[name])}")
    if anatomy.poses:
        print("poses:", ", ".join(anatomy.poses))
    try:
        warn(check_usable(model))
    except PibError as error:
        warn([str(error)])


def _limits(joint: JointModel, home: float) -> str:
    unit, size = unit_of(joint)
    factor = 1 / size
    travel = "without end"
    if joint.kind != "continuous":
        travel = f"{round(factor * joint.lower)} to {round(factor * joint.upper)} {unit}"
    speed = f"{factor * joint.velocity:.0f} {unit}/s" if joint.velocity < math.inf else "any speed"
    return f"{travel:>17}  {speed:>11}  home {round(factor * home)}"


def _add(path: Path, name: str | None) -> None:
    register = Register.load()
    if os.path.isdir(path):
        if name is not None:
            raise InputError("--name is for one file; a folder's models are named after theirs")
        names = dict.fromkeys(entry.name for entry in models_in([path], ""))
        register.folders = list(dict.fromkeys([*register.folders, path]))
        told = f"Registered {path}, with {', '.join(names) or 'no model; its packages are used'}."
    else:
        name = stem_of(path) if name is None else name
        if plain(name) in ("", "pib") or not re.fullmatch(r"\w[\w -]*", name):
            raise InputError(f"{name!r} cannot name a model; give --name a word other than pib")
        load_model(path)
        others = {it: file for it, file in register.models.items() if plain(it) != plain(name)}
        register.models = others | {name: path}
        told = f"Registered {path} as {name}."
    register.save()
    print(told)


def _forget(what: str) -> None:
    register, path = Register.load(), _absolute(what)
    kept = Register(
        {
            k: file
            for k, file in register.models.items()
            if plain(k) != plain(what) and file != path
        },
        [folder for folder in register.folders if folder != path],
    )
    if kept == register:
        known = [*register.models, *map(str, register.folders)]
        cure = f"try {nearest(what, known)}" if known else "nothing is"
        raise InputError(f"{what} is not registered; {cure}")
    kept.save()
    print(f"Forgot {what}.")


def _download_vision(folder: str | None) -> None:
    import pib_vision

    use = "; on the other computer, set PIB_MODELS to its copy" if folder else ""
    print(f"All models are in {pib_vision.fetch_models(folder=folder)}{use}.")
