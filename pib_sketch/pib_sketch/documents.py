"""PDF and DXF files, which are read by way of SVG."""

import json
from dataclasses import replace

import numpy as np

from pib_core.errors import InputError
from pib_sketch.converters import convert
from pib_sketch.raster.pixels import resized
from pib_sketch.settings import SketchSettings
from pib_sketch.svg.document import MAX_ELEMENTS
from pib_sketch.svg.reading import read_svg
from pib_sketch.vector.paints import Artwork
from pib_sketch.vector.proofing import PROOF_SIDE

PAGE_SIDE = 2000  # px, at which ordinary print can be traced
MAX_DXF_BYTES = 16 * 2**20
MAX_OBJECTS = MAX_ELEMENTS // 2  # on a PDF's page or in a DXF; each may need a group as well


def read_pdf(data: bytes, settings: SketchSettings) -> Artwork:
    """Return the page that the settings name. Raise InputError if it is damaged or over a limit."""
    output = convert("pdf_to_svg", "PDF", data, settings.page, PAGE_SIDE, MAX_OBJECTS)
    header, _, pixels = output.partition(b"\n")
    page = json.loads(header)
    picture = np.frombuffer(pixels, np.uint8).reshape(*page["size"][::-1], 3)
    artwork = read_svg(page["svg"].encode(), settings)
    is_one_of_many = page["pages"] > 1 and settings.page == 1
    notes = [f"this is page 1 of {page['pages']}; choose another with --page"] * is_one_of_many
    return replace(
        artwork,
        warnings=[*notes, *artwork.warnings],
        render=lambda side: resized(picture, side) if side == PROOF_SIDE else picture,
    )


def read_dxf(data: bytes, settings: SketchSettings) -> Artwork:
    """Return the drawing. Raise InputError if it is damaged or over a limit."""
    if len(data) > MAX_DXF_BYTES:
        raise InputError(
            f"the DXF is over the size limit of {MAX_DXF_BYTES // 2**20} MB; export a part of it"
        )
    drawing = json.loads(convert("dxf_to_svg", "DXF", data, MAX_OBJECTS))
    artwork = read_svg(drawing["svg"].encode(), settings)
    return replace(artwork, warnings=[*drawing["warnings"], *artwork.warnings], render=None)
