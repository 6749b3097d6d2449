"""Pictures to strokes. Lengths are pixels, and a pixel's centre lies at its index."""

from pib_sketch.raster.decoding import read_picture

__all__ = ["read_picture"]
