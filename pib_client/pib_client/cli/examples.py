"""pib examples"""

import argparse
from pathlib import Path

import pib_client
from pib_core.errors import UnavailableError
from pib_core.files import write_whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", nargs="?", default="examples", metavar="DIR", help="Default: examples"
    )


def run(options: argparse.Namespace) -> None:
    package = Path(pib_client.__file__).resolve().parent
    places = package / "share" / "examples", package.parents[1] / "examples"  # a wheel, a checkout
    source = next((place for place in places if place.is_dir()), None)
    if source is None:
        raise UnavailableError("a colcon build has no examples; they are in the sources' examples/")
    for file in sorted(filter(Path.is_file, source.iterdir())):
        copy = Path(options.folder, file.name)
        if copy.exists():
            print(f"{copy} is there already")
        else:
            write_whole(copy, file.read_bytes())
            print(copy)
