"""Pictures to strokes. Lengths are pixels, and a pixel's centre lies at its index."""
