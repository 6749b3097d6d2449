"""Compare our paints with a real renderer's picture, and trace the picture where they differ.

Paints that the picture does not show are dropped. What the others then leave unexplained is traced.
"""

from collections.abc import Iterator
from functools import cached_property

import cv2
import numpy as np
import shapely

from pib_core.arrays import Array
from pib_sketch.draft import Draft
from pib_sketch.geometry import outlines_of
from pib_sketch.raster.decoding import read_picture
from pib_sketch.raster.ink import shape_of
from pib_sketch.raster.pixels import (
    Blobs,
    Mask,
    Pixels,
    blurred,
    dilated,
    distance_to,
    gradient_of,
    largest_channel,
    longer_side,
    mask_along,
    mask_of,
    resized,
    square,
)
from pib_sketch.raster.styles import trace
from pib_sketch.settings import SketchSettings
from pib_sketch.vector.colours import WHITE, Colour
from pib_sketch.vector.paints import Artwork, Paint, outside

PROOF_SIDE = 600  # px at which the two are compared first
TRACING_SIDE = 1400
TOLERANCE = 36  # levels by which a colour may differ
MIN_DIFFERENCE = 0.006  # of the page, which a difference must span
MAX_WRONG_SHARE = 0.1  # of a fill, over which darker marks may lie
STROKE_REACH = 2.2  # widths within which a stroke's caps and joins may differ
MAX_ENLARGEMENT = 8
RIM = 0.02  # of a picture
MAX_PICTURES = 8  # that are traced each in its own style
MIN_PICTURE_SIDE = 0.05  # of the page
TRACED = "some of the page is traced from its picture; if that looks wrong, try another --style"


def proofed(
    artwork: Artwork, paper: Colour, paints: list[Paint], settings: SketchSettings
) -> tuple[list[Paint], Draft]:
    """Return the paints that are right, and a draft of what they lack. Raises InputError."""
    size, blank = artwork.size, Draft(artwork.size, [])
    frames = [paint.geometry for paint in paints if paint.kind == "picture"]
    texts = [paint for paint in paints if paint.kind == "text"]
    shapes = [paint for paint in paints if paint.kind in ("shape", "pen")]
    if not artwork.render:
        return shapes + texts, blank
    if not frames:
        proof = _Proof(artwork.render(PROOF_SIDE), paper, size, shapes)
        if proof.right_paints() == shapes and not proof.unexplained().any():
            return paints, blank
    proof = _Proof(artwork.render(TRACING_SIDE), paper, size, shapes)
    if (right := proof.right_paints()) != shapes:
        proof = _Proof(proof.picture, paper, size, right)
    parts = [
        _traced(picture, corner, proof.scale, settings)
        for corner, picture in proof.parts_to_trace(frames)
    ]
    lines = [line for part in parts for line in part.lines]
    shades = [shade for part in parts for shade in part.shades]
    warnings = list(parts[0].warnings) if parts else []  # The largest speaks for the page.
    if parts:
        warnings.append(TRACED)
    elif right != shapes:
        warnings.append("some paths are left out, since the page's picture does not show them")
    share = max((part.shade_share for part in parts if part.shade_share is not None), default=None)
    return right + texts, Draft(size, lines, shades, None, warnings, share)


def _traced(picture: Pixels, corner: Array, scale: float, settings: SketchSettings) -> Draft:
    """A small picture that the page has enlarged is shrunk again, or it would pass for blurred."""
    fine, whole = (np.percentile(gradient_of(picture, r), 99.9) for r in (1, 2 * MAX_ENLARGEMENT))
    blur = min(MAX_ENLARGEMENT, whole / max(1.0, fine))
    sharp = resized(picture, round(longer_side(picture) / blur)) if blur > 1.5 else picture
    factor = longer_side(picture) / longer_side(sharp)
    return trace(sharp, settings, is_embedded=True).mapped(
        lambda points: (points * factor + corner) / scale
    )


def picture_of(paints: list[Paint], paper: Colour, size: tuple[float, float], side: int) -> Pixels:
    """Return an RGB picture of the paints, with that longer side."""
    from pib_sketch.converters.svg_to_png import rendered

    width, height = pixel_size(size, side)
    scale = side / max(size)

    def data(lines: list[Array]) -> str:
        texts = (str((line * scale).round(2).ravel().tolist())[1:-1] for line in lines)
        return "".join(f"M{text}" for text in texts)

    def colour(rgb: Colour, opacity: float = 1.0) -> str:
        return f"rgba({','.join(map(str, _levels(rgb).tolist()))},{opacity:.3f})"

    elements = [f'<rect width="{width}" height="{height}" fill="{colour(paper)}"/>']
    for paint in paints:
        ink = colour(paint.colour, paint.opacity)
        if paint.width is None:
            elements.append(f'<path fill="{ink}" d="{data(outlines_of(paint.geometry))}"/>')
        else:
            lines, cap = paint.lines, "butt" if paint.kind == "shape" else "round"
            elements.append(
                f'<path stroke="{ink}" stroke-width="{paint.width * scale}" stroke-linecap="{cap}" '
                f'd="{data([line if len(line) > 1 else line[[0, 0]] for line in lines])}"/>'
            )
    svg = (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" fill="none" '
        f'fill-rule="evenodd" stroke-linejoin="round">{"".join(elements)}</svg>'
    )
    return np.ascontiguousarray(decoded_png(rendered(svg, []))[..., :3])


def pixel_size(size: tuple[float, float], side: int) -> list[int]:
    """Return the width and height of a page's picture with that longer side."""
    return [max(1, round(length * side / max(size))) for length in size]


def decoded_png(png: bytes) -> Pixels:
    """Return resvg's picture as RGBA."""
    pixels = cv2.imdecode(np.frombuffer(png, np.uint8), cv2.IMREAD_UNCHANGED)
    return np.asarray(cv2.cvtColor(pixels, cv2.COLOR_BGRA2RGBA))


def _levels(colour: Colour) -> Pixels:
    return np.rint(np.multiply(colour, 255)).astype(np.uint8)


def _excess(picture: Pixels, other: Pixels) -> Pixels:
    """Return by how much each pixel is darker or lighter than all of `other` next to it."""
    darker = cv2.subtract(cv2.erode(other, square(1)), picture)
    return largest_channel(cv2.max(darker, cv2.subtract(picture, cv2.dilate(other, square(1)))))


class _Proof:
    """A renderer's `picture` beside ours. `scale` is its pixels to one unit of the page."""

    def __init__(
        self, shown: Pixels, paper: Colour, size: tuple[float, float], paints: list[Paint]
    ) -> None:
        self._side = side = longer_side(shown)
        self._paints, self._paper, self.scale = paints, _levels(paper), side / max(size)
        if shown.shape[2] == 4 and (paints or paper != WHITE):
            opacity = shown[..., 3].astype(np.float32) / 255
            ground = np.full_like(shown[..., :3], self._paper)
            shown = cv2.blendLinear(shown[..., :3].copy(), ground, opacity, 1 - opacity)
        self._ours = picture_of(paints, paper, size, side)
        self.picture = cv2.resize(read_picture(shown), self._ours.shape[1::-1])
        theirs, ours = blurred(self.picture, 0.6), blurred(self._ours, 0.6)
        self._lacking, self._wrong = _excess(theirs, ours), _excess(ours, theirs) > TOLERANCE
        self._is_lighter = self._contrast(theirs) < self._contrast(ours)

    def right_paints(self) -> list[Paint]:
        """Return the paints less the fills, and the parts of strokes, that the picture lacks."""
        wrong = self._notable(self._wrong | (self._lacking > TOLERANCE) & self._is_lighter)
        if not wrong.any():
            return self._paints
        region = self._on_page(shape_of(dilated(wrong & self._is_lighter, 2), 1.0)[0])
        shapely.prepare(region)
        wrong_in_fills, kept = wrong & ~self._near_strokes, []
        for paint in self._paints:
            if paint.width is None:
                kept += [paint] * self._shows(paint, wrong_in_fills)
            else:
                kept.append(outside(paint, region) if region.intersects(paint.geometry) else paint)
        return [paint for paint in kept if not paint.geometry.is_empty]

    def unexplained(self) -> Mask:
        """Return where the picture shows something that the paints do not."""
        return self._notable((self._lacking > TOLERANCE / 2) & ~self._near_strokes)

    def parts_to_trace(self, frames: list[shapely.Geometry]) -> Iterator[tuple[Array, Pixels]]:
        """Yield the largest pictures and then the rest, each with its corner, less our paints."""
        is_ours = dilated(self._contrast(self._ours) > 2, 1.5) & (self._lacking <= TOLERANCE / 2)
        rest = np.where(is_ours[..., None], self._paper, self.picture)
        left = self.unexplained()
        for frame in sorted(frames, key=lambda frame: -frame.area)[:MAX_PICTURES]:
            inside = mask_of(self._in_pixels(frame), left.shape)
            x, y, width, height = cv2.boundingRect(inside.view(np.uint8))
            if max(width, height) > MIN_PICTURE_SIDE * self._side and left[inside].any():
                inset = int(min(width, height) > 8)  # The edge is blended with the paper.
                window = np.s_[y + inset : y + height - inset, x + inset : x + width - inset]
                yield self._as_part(rest[window], x + inset, y + inset)
                left[y : y + height, x : x + width] = False
                rest[y : y + height, x : x + width] = self._paper
        if (left := self._notable(left)).any():
            near = dilated(left, MIN_DIFFERENCE * self._side)
            yield self._as_part(np.where(near[..., None], rest, self._paper), 0, 0)

    def _as_part(self, picture: Pixels, x: int, y: int) -> tuple[Array, Pixels]:
        """Put paper around a cut-out or a plain colour; any other picture has its own ground."""
        is_cut_out = np.sum(self._contrast(picture[[0, -1]][:, [0, -1]]) < TOLERANCE / 4) > 1
        is_plain = np.ptp(picture[::4, ::4], axis=(0, 1)).max() < TOLERANCE
        rim = round(RIM * max(picture.shape)) * bool(is_cut_out or is_plain)
        padded = cv2.copyMakeBorder(
            picture, *[rim] * 4, cv2.BORDER_CONSTANT, value=self._paper.tolist()
        )
        return np.array([x - rim, y - rim]), padded

    def _contrast(self, picture: Pixels) -> Pixels:
        return distance_to(picture, self._paper)

    def _notable(self, mask: Mask) -> Mask:
        """Drop lone specks; those that stand together may be small print."""
        if not mask.any():
            return mask
        reach = MIN_DIFFERENCE * self._side
        groups = Blobs(dilated(mask, reach / 2))
        return mask & groups.select(groups.extents > 2 * reach + 2)

    def _shows(self, fill: Paint, wrong: Mask) -> bool:
        area = self._in_pixels(fill.geometry)
        left, top, right, bottom = np.maximum(area.bounds, 0).astype(int).tolist()
        window = np.s_[top : bottom + 2, left : right + 2]
        if not wrong[window].any():
            return True
        inside = mask_of(shapely.transform(area, lambda p: p - (left, top)), wrong[window].shape)
        misses = inside & wrong[window]
        hidden = np.count_nonzero(misses & self._is_lighter[window])
        allowed = MAX_WRONG_SHARE * np.count_nonzero(inside)
        return bool(misses.sum() <= allowed and hidden <= (MIN_DIFFERENCE * self._side) ** 2 / 4)

    @cached_property
    def _near_strokes(self) -> Mask:
        by_width: dict[int, list[Array]] = {}
        for paint in self._paints:
            if paint.width:
                lines = by_width.setdefault(round(STROKE_REACH * paint.width * self.scale) + 3, [])
                lines += [line * self.scale - 0.5 for line in paint.lines]
        near = np.zeros(self._wrong.shape, bool)
        for width, lines in by_width.items():
            near |= mask_along(lines, near.shape, width)
        return near

    def _in_pixels(self, area: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(area, lambda points: points * self.scale - 0.5)

    def _on_page(self, area: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(area, lambda points: (points + 0.5) / self.scale)
