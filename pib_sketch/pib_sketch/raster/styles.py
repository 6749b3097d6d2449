"""The ways in which a picture becomes lines."""

import cv2

from pib_sketch.draft import Draft, Line
from pib_sketch.raster.centre_lines import centre_lines
from pib_sketch.raster.decoding import Picture
from pib_sketch.settings import SketchSettings


def trace(picture: Picture, settings: SketchSettings) -> Draft:
    grey = cv2.cvtColor(picture.rgb, cv2.COLOR_RGB2GRAY)
    return Draft(grey.shape[::-1], [Line(line + 0.5) for line in centre_lines(grey < 160)])
