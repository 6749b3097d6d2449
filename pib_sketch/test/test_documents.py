"""PDF and DXF."""

import io

import cv2
import ezdxf
import numpy as np
import pytest
from PIL import Image

from pib_core.errors import InputError
from pib_sketch import documents, file_to_sketch

ROOF = [(20, 80), (100, 20), (180, 80)]  # on a page of 200 x 100, y down
ROOF_PATH = "20 20 m 100 80 l 180 20 l S"


def pdf(*pages, box="/MediaBox[0 0 200 100]", form=""):
    """Return a PDF with these page contents, each of which may draw the form /X or use font /F."""
    resources = "/Resources<</XObject<</X 3 0 R>>/Font<</F<</Subtype/Type1/BaseFont/Helvetica>>>>>>"
    kids = " ".join(f"{4 + 2 * n} 0 R" for n in range(len(pages)))

    def stream(content, keys=""):
        return f"<<{keys}/Length {len(content)}>>\nstream\n{content}\nendstream"

    objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        f"<</Type/Pages/Kids[{kids}]/Count {len(pages)}>>",
        stream(form, "/Subtype/Form/BBox[0 0 400 400]/Matrix[.5 0 0 .5 0 0]"),
    ]
    for content in pages:
        page = f"<</Type/Page/Parent 2 0 R{box}{resources}/Contents {len(objects) + 2} 0 R>>"
        objects += [page, stream(content)]
    body = "".join(f"{n} 0 obj\n{text}\nendobj\n" for n, text in enumerate(objects, 1))
    return f"%PDF-1.4\n{body}trailer\n<</Root 1 0 R>>\n%%EOF".encode()


@pytest.mark.parametrize(
    "data",
    [
        pdf(ROOF_PATH),
        pdf(f"0 w 1 0 0 1 -50 30 cm {ROOF_PATH}", box="/MediaBox[-50 30 150 130]"),
        pdf(f"0 1 -1 0 100 0 cm {ROOF_PATH}", box="/MediaBox[0 0 100 200]/Rotate 90"),
        pdf("1 0 0 1 20 20 cm /X Do", form="0 0 m 160 120 l 320 0 l S"),
        pdf("0 20 200 80 re W n -20 -10 m 100 80 l 220 -10 l S"),
        b"\r\n" + pdf(f"{ROOF_PATH} 3 3 m 9 3 l S 1 g 1 1 12 5 re f"),
    ],
    ids=["plain", "offset", "rotated", "form", "clipped", "covered"],
)
def test_the_paths_of_a_pdf_are_exact(ink_of, data):
    ink = ink_of(file_to_sketch(data), 200)
    assert ink.mismatch(ROOF) < 0.02
    assert (ink.sketch.true_size, ink.sketch.warnings) == (pytest.approx(200 / 72 * 0.0254), ())


def test_text_in_a_pdf_is_traced_beside_its_paths(ink_of):
    ink = ink_of(file_to_sketch(pdf(f"1 0 0 RG {ROOF_PATH} BT /F 20 Tf 94 20 Td (T) Tj ET")), 200)
    assert max(ink.distance(100, 75), ink.distance(60, 50)) < 0.5
    assert sorted(ink.sketch.pens) == ["black #000000", "red #ff0000"]


def test_a_scanned_page_is_traced(ink_of):
    scan = np.random.default_rng(0).normal(225, 3, (500, 1000)).astype(np.uint8)
    cv2.polylines(scan, [np.int32(ROOF) * 5], False, 40, 4, cv2.LINE_AA)
    Image.fromarray(scan).save(file := io.BytesIO(), "PDF")
    assert ink_of(file_to_sketch(file.getvalue()), 200).mismatch(ROOF) < 1


def test_pages_are_chosen_by_number(ink_of):
    book = pdf("0 0 m 9 9 l S", ROOF_PATH)
    assert file_to_sketch(book).warnings == ("this is page 1 of 2; choose another with --page",)
    assert ink_of(file_to_sketch(book, page=2), 200).mismatch(ROOF) < 0.02
    with pytest.raises(InputError, match="no page 3; the PDF has 2"):
        file_to_sketch(book, page=3)


def dxf(draw, version="R2010", form="asc"):
    document = ezdxf.new(version, units=ezdxf.units.CM if version > "R12" else 0)
    draw(document, document.modelspace())
    document.write(file := io.StringIO() if form == "asc" else io.BytesIO(), form)
    return file.getvalue().encode() if form == "asc" else file.getvalue()


def lines(_, space):
    space.add_line((20, 20), (100, 80))
    space.add_line((100, 80), (180, 20))


def block_far_away(document, space):
    document.blocks.new("roof").add_lwpolyline([(0, 0), (3, -4), (0, -8)])
    space.add_blockref("roof", (4e6, 5e6), {"rotation": 90, "xscale": 20, "yscale": 20})


def hidden_layer(document, space):
    lines(document, space)
    document.layers.add("helpers").off()
    space.add_circle((0, 0), 500, {"layer": "helpers"})


@pytest.mark.parametrize(
    "data",
    [
        lambda: dxf(lines, "R12").replace(b"\n", b" \r\n"),
        lambda: b"\xef\xbb\xbf999\nby hand\n" + dxf(lines, "R2018"),
        lambda: dxf(lines, form="bin"),
        lambda: dxf(block_far_away),
        lambda: dxf(hidden_layer),
    ],
    ids=["R12", "comment", "binary", "block", "layer"],
)
def test_a_dxf_is_drawn_upright(ink_of, data):
    ink = ink_of(file_to_sketch(data()), 1)
    assert (len(ink.strokes), ink.sketch.warnings) == (1, ())
    assert ink.misfit(ROOF) < 0.001


def test_a_dxf_keeps_its_units_curves_and_text(ink_of):
    def badge(document, space):
        space.add_circle((0, 0), 5)
        space.add_text("H", height=2).set_placement(
            (0, 0), align=ezdxf.enums.TextEntityAlignment.MIDDLE_CENTER
        )
        space.add_image(document.add_image_def("photo.png", (9, 9)), (0, 0), (1, 1))

    sketch = file_to_sketch(dxf(badge))
    *letter, ring = sorted(ink_of(sketch, sketch.true_size).strokes, key=len)
    middle = (ring.min(axis=0) + ring.max(axis=0)) / 2
    assert np.hypot(*(ring - middle).T) == pytest.approx(0.05, abs=5e-5)
    heights = np.concatenate(letter)[:, 1] - middle[1]
    assert (heights.min(), heights.max()) == pytest.approx((-0.01, 0.01), abs=2e-4)
    assert "IMAGE entities are not drawn" in sketch.warnings


def nested_blocks(document, space):
    document.blocks.new("b0").add_line((0, 0), (1, 1))
    for level in range(9):
        block = document.blocks.new(f"b{level + 1}")
        for x in range(10):
            block.add_blockref(f"b{level}", (x, 0))
    space.add_blockref("b9", (0, 0))


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (lambda: pdf(ROOF_PATH)[:60], "PDF is damaged or cut short"),
        (lambda: pdf(""), "Nothing to draw"),
        (lambda: pdf("0 0 m 9 9 l S " * (documents.MAX_OBJECTS + 1)), "limit of 50000 objects"),
        (lambda: dxf(nested_blocks), "limit of 50000 entities"),
        (lambda: dxf(lambda *_: None), "Nothing to draw"),
        (lambda: b"0\nSECTION\n2\nENTITIES\nrubbish\n", "DXF is damaged"),
        (lambda: b"0\nSECTION\n" + b" " * documents.MAX_DXF_BYTES, "size limit of 16 MB"),
        (lambda: b"AC1032\0\0", "save the drawing as DXF"),
    ],
    ids=["cut", "blank", "objects", "blocks", "empty", "rubbish", "size", "DWG"],
)
def test_refusals_name_their_cause(data, complaint):
    with pytest.raises(InputError, match=complaint):
        file_to_sketch(data())
