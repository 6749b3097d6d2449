"""Read a page of a PDF with PDFium: its paths as SVG, and its picture.

The arguments are the page's number, the picture's longer side and the most objects allowed. The
output is a line of JSON and then the picture's RGB bytes. Text is in the picture alone.
"""

import ctypes
import json
import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pypdfium2 as pdfium
import pypdfium2.raw as raw

DEVICE_SIDE = 2**20  # PDFium gives whole device units, so they are made small.
CAPS = {raw.FPDF_LINECAP_ROUND: "round", raw.FPDF_LINECAP_PROJECTING_SQUARE: "square"}
MAX_NESTING = 40


def _outputs(function: Any, handle: Any, kind: Any, count: int = 1) -> list[Any]:
    values = [kind() for _ in range(count)]
    function(handle, *values)
    return [value.value for value in values]


def _path_data(count: int, segment_at: Callable[[int], Any]) -> str:
    parts, controls = [], 0
    for segment in map(segment_at, range(count)):
        x, y = _outputs(raw.FPDFPathSegment_GetPoint, segment, ctypes.c_float, 2)
        kind = raw.FPDFPathSegment_GetType(segment)
        controls = controls % 3 + 1 if kind == raw.FPDF_SEGMENT_BEZIERTO else 0
        command = "M" if kind == raw.FPDF_SEGMENT_MOVETO else "LC  "[controls]
        parts.append(f"{command}{x:.7g} {y:.7g}{'Z' * raw.FPDFPathSegment_GetClose(segment)}")
    return "".join(parts)


def _colour(function: Any, item: Any) -> str:
    red, green, blue, alpha = _outputs(function, item, ctypes.c_uint, 4)
    return f"rgba({red},{green},{blue},{alpha / 255:.3f})"


def _path(item: Any) -> str:
    fill_mode, is_stroked = _outputs(raw.FPDFPath_GetDrawMode, item, ctypes.c_int, 2)
    segment_at = partial(raw.FPDFPath_GetPathSegment, item)
    attributes: dict[str, object] = {
        "d": _path_data(raw.FPDFPath_CountSegments(item), segment_at),
        "fill": _colour(raw.FPDFPageObj_GetFillColor, item) if fill_mode else "none",
        "fill-rule": "evenodd" if fill_mode == raw.FPDF_FILLMODE_ALTERNATE else "nonzero",
    }
    if is_stroked:
        (width,) = _outputs(raw.FPDFPageObj_GetStrokeWidth, item, ctypes.c_float)
        (phase,) = _outputs(raw.FPDFPageObj_GetDashPhase, item, ctypes.c_float)
        dashes = (ctypes.c_float * max(0, raw.FPDFPageObj_GetDashCount(item)))()
        raw.FPDFPageObj_GetDashArray(item, dashes, len(dashes))
        attributes |= {
            "stroke": _colour(raw.FPDFPageObj_GetStrokeColor, item),
            "stroke-width": width or 1e-6,  # PDF's 0 is the thinnest line.
            "stroke-linecap": CAPS.get(raw.FPDFPageObj_GetLineCap(item), "butt"),
            "stroke-dasharray": " ".join(map(str, dashes)) or "none",
            "stroke-dashoffset": phase,
        }
    return "<path " + " ".join(f'{name}="{value}"' for name, value in attributes.items())


def _clips(item: Any) -> tuple[str, ...]:
    clip = raw.FPDFPageObj_GetClipPath(item)
    return tuple(
        _path_data(
            raw.FPDFClipPath_CountPathSegments(clip, index),
            partial(raw.FPDFClipPath_GetPathSegment, clip, index),
        )
        for index in range(raw.FPDFClipPath_CountPaths(clip) if clip else 0)
    )


def _elements(items: list[Any], clip_ids: dict[str, int], depth: int = 0) -> Iterator[str]:
    """Yield the SVG of each object. Neighbours with the same clip paths share their groups."""
    opened: tuple[str, ...] = ()
    for item in items:
        kind, matrix = raw.FPDFPageObj_GetType(item), raw.FS_MATRIX()
        if kind not in (raw.FPDF_PAGEOBJ_PATH, raw.FPDF_PAGEOBJ_IMAGE, raw.FPDF_PAGEOBJ_FORM):
            continue
        if (clips := _clips(item)[:4]) != opened:
            ids = [clip_ids.setdefault(clip, len(clip_ids)) for clip in clips]
            yield "</g>" * len(opened) + "".join(f'<g clip-path="url(#c{n})">' for n in ids)
            opened = clips
        raw.FPDFPageObj_GetMatrix(item, matrix)
        transform = f'transform="matrix{pdfium.PdfMatrix.from_raw(matrix).get()}"'
        if kind == raw.FPDF_PAGEOBJ_PATH:
            yield f"{_path(item)} {transform}/>"
        elif kind == raw.FPDF_PAGEOBJ_IMAGE:
            yield f'<rect width="1" height="1" fill="url(#picture)" {transform}/>'
        elif depth < MAX_NESTING:
            inner = range(raw.FPDFFormObj_CountObjects(item))
            yield f"<g {transform}>"
            yield from _elements(
                [raw.FPDFFormObj_GetObject(item, n) for n in inner], clip_ids, depth + 5
            )
            yield "</g>"
    yield "</g>" * len(opened)


def _svg(page: Any) -> str:
    width, height = page.get_size()
    scale = DEVICE_SIDE / max(width, height)

    def on_page(x: float, y: float) -> complex:
        across, down = ctypes.c_int(), ctypes.c_int()
        size = round(width * scale), round(height * scale)
        raw.FPDF_PageToDevice(page, 0, 0, *size, 0, x, y, across, down)
        return complex(across.value, down.value) / scale

    origin = on_page(0, 0)
    axes = [(on_page(*end) - origin) / width for end in ((width, 0), (0, width))]
    matrix = tuple(part for point in (*axes, origin) for part in (point.real, point.imag))
    items = [raw.FPDFPage_GetObject(page, n) for n in range(raw.FPDFPage_CountObjects(page))]
    clip_ids: dict[str, int] = {}
    content = "".join(_elements(items, clip_ids))
    clips = "".join(f'<clipPath id="c{n}"><path d="{d}"/></clipPath>' for d, n in clip_ids.items())
    return (
        f'<svg width="{width}pt" height="{height}pt" viewBox="0 0 {width} {height}">'
        f'<pattern id="picture"/>{clips}<g transform="matrix{matrix}">{content}</g></svg>'
    )


def main(number: int, side: int, max_objects: int) -> None:
    try:
        document = pdfium.PdfDocument(sys.stdin.buffer.read())
    except pdfium.PdfiumError as error:
        if error.err_code == raw.FPDF_ERR_PASSWORD:
            sys.exit("refused: the PDF needs a password; save a copy without one")
        sys.exit("refused: the PDF is damaged or cut short; save it again")
    if number > len(document):
        sys.exit(f"refused: there is no page {number}; the PDF has {len(document)}")
    page = document[number - 1]
    if any(count >= max_objects for count, _ in enumerate(page.get_objects())):
        sys.exit(f"refused: the page is over the limit of {max_objects} objects; export it as PNG")
    picture = page.render(
        scale=side / max(page.get_size()), rev_byteorder=True, optimize_mode="print"
    ).to_pil()
    header = {"pages": len(document), "svg": _svg(page), "size": picture.size}
    sys.stdout.buffer.write(json.dumps(header).encode() + b"\n" + picture.convert("RGB").tobytes())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
