"""Pictures, SVG, PDF, DXF and text to strokes."""

from pib_sketch.inputs import file_to_sketch, image_to_sketch, text_to_sketch
from pib_sketch.settings import SketchSettings

__all__ = ["SketchSettings", "file_to_sketch", "image_to_sketch", "text_to_sketch"]
