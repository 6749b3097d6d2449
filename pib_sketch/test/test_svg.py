import base64
import gzip
import math

import cv2
import numpy as np
import pytest

from pib_core.errors import InputError
from pib_sketch import file_to_sketch

PAGE = 'viewBox="0 0 100 100" fill="none" stroke="black"'
BAR = '<path d="M10 50H90"/>'
BAR_LINE = [(10, 50), (90, 50)]


def svg(content, root=PAGE, prologue=""):
    namespaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return f"{prologue}<svg {namespaces} {root}>\n{content}\n</svg>\n"


@pytest.fixture
def draw(ink_of):
    def drawn(content, root=PAGE, prologue="", **settings):
        return ink_of(file_to_sketch(svg(content, root, prologue).encode(), **settings), 100)

    return drawn


@pytest.mark.parametrize(
    "content",
    [
        '<line x1="10%" y1="50" x2="90" y2="37.5pt"/>',
        '<polyline points="10,50 40,50 90,50"/>',
        '<path d="M10 50h80 L oops"/>',
        '<g transform="translate(50 50)"><path transform="rotate(90) scale(2)" d="M0-20v40"/></g>',
        '<path d="M50 10v80" style="transform: rotate(90deg); transform-origin: center"/>',
        '<defs><path id="a" d="M0 0h80"/></defs><use xlink:href="#a" x="10" y="50"/>',
        '<symbol id="s" viewBox="0 0 2 2"><path d="M0 1h2"/></symbol>'
        '<use href="#s" x="10" y="10" width="80" height="80"/>',
        '<svg x="10" width="80" height="100"><path d="M-50 50h200"/></svg>',
        '<style>path{stroke:none} g>.on{stroke:red}</style><path d="M0 0h9"/>'
        '<g><path class="on" d="M10 50H90"/></g>',
        f"<style>#x{{display:none!important}}</style>{BAR}"
        '<path id="x" style="display:inline" d="M0 0h9"/>',
        f'{BAR}<g display="none"><path d="M0 0h9"/></g><path opacity="0" d="M0 9h9"/>',
        '<g visibility="hidden"><path d="M0 0h9"/><path visibility="visible" d="M10 50H90"/></g>',
        '<clipPath id="c"><circle cx="50" cy="50" r="40"/></clipPath>'
        '<path clip-path="url(#c)" d="M0 50H100"/>',
        '<clipPath id="c" clipPathUnits="objectBoundingBox"><rect x=".1" width=".8" height=".6"/>'
        '</clipPath><path clip-path="url(#c)" d="M0 0V50H100V100"/>',
        '<mask id="m" maskUnits="userSpaceOnUse" stroke="none"><path d="M0 0H90V99H0z" '
        'fill="white"/><rect width="10" height="99" fill="black"/></mask>'
        '<path mask="url(#m)" d="M0 50H100"/>',
        '<path d="M10 50H100"/><rect x="90" width="20" height="99" fill="white" stroke="none"/>',
        f'<rect width="100" height="100" fill="#234" stroke="none"/><g stroke="white">{BAR}</g>',
        f'<switch><g requiredExtensions="x"><path d="M0 0h9"/></g>{BAR}<path d="M0 9h9"/></switch>',
        f'{BAR}{BAR}<path d="M70 50.01H30"/>',
        '<path d="M10 50H30M90 50H60M30 50H60"/>',
        f'{BAR}<path d="M-90 0h50"/><path d="M5 5h0"/><path d="M0 0L1e999 5"/>',
    ],
)
def test_only_what_a_viewer_shows_is_drawn_and_only_once(draw, content):
    ink = draw(content)
    assert len(ink.strokes) == 1
    assert ink.mismatch(BAR_LINE) < 0.02
    assert ink.length == pytest.approx(80, abs=0.02)


@pytest.mark.parametrize(
    "shape",
    [
        '<circle cx="50" cy="50" r="40"/>',
        '<ellipse cx="50" cy="50" rx="40" ry="40"/>',
        '<rect x="10" y="10" width="80" height="80" rx="99"/>',
        '<path d="M10 50a40 40 0 0180 0a1 1 0 01-80 0z"/>',
    ],
)
def test_round_shapes_are_round(draw, shape):
    (loop,) = draw(shape).strokes
    middles = (loop[1:] + loop[:-1]) / 2
    assert np.abs(np.hypot(*(middles - 50).T) - 40).max() < 0.03
    assert np.hypot(*np.diff(loop, axis=0).T).sum() == pytest.approx(80 * math.pi, rel=0.001)


@pytest.mark.parametrize(
    ("root", "size", "true_size"),
    [
        ('width="85mm" height="55mm" viewBox="0 0 170 110"', (1, 55 / 85), 0.085),
        ('width="2in" viewBox="0 0 100 200"', (0.5, 1), 0.1016),
        ('viewBox="0 0 96 96"', (1, 1), 0.0254),
        ('width="100%" height="100%" viewBox="-96 0 192 96"', (1, 0.5), 0.0508),
    ],
)
def test_the_stated_size_is_kept(draw, root, size, true_size):
    sketch = draw(BAR, f'{root} stroke="black"').sketch
    assert (*sketch.size, sketch.true_size) == pytest.approx((*size, true_size))


def test_without_any_size_the_page_fits_the_drawing(draw):
    ink = draw('<circle cx="-500" cy="9000" r="40"/>', 'width="100%" fill="none" stroke="red"')
    assert ink.bounds == pytest.approx((2, 2, 98, 98), abs=0.2)


def test_a_zero_length_path_with_round_caps_is_a_dot(draw):
    ink = draw(f'{BAR}<path stroke-linecap="round" d="M20 20h0M30 20z"/>')
    dots = sorted(stroke.round(6).tolist() for stroke in ink.strokes if len(stroke) == 1)
    assert dots == [[[20, 20]], [[30, 20]]]


@pytest.mark.parametrize(("rule", "has_hole"), [("evenodd", True), ("nonzero", False)])
def test_fill_rules(draw, rule, has_hole):
    frame = '<path d="M10 10H90V90H10zM30 30H70V70H30z"/>'
    ink = draw(frame, f'viewBox="0 0 100 100" fill-rule="{rule}"')
    assert ink.distance(20, 50) < 0.3
    assert (ink.distance(50, 50) > 19) == has_hole


def test_a_later_shape_hides_an_earlier_one_unless_it_is_translucent(draw):
    cover = '<circle cx="50" cy="50" r="20" fill="gold" fill-opacity="{}"/>'
    assert draw(BAR + cover.format(1), fill="none").distance(50, 50) > 19.9
    assert draw(BAR + cover.format(0.5), fill="none").distance(50, 50) < 0.01


def test_dashes_and_arrowheads(draw):
    assert draw('<path stroke-dasharray="15 5" d="M10 50H90"/>').length == pytest.approx(60)
    head = (
        '<marker id="h" orient="auto" refX="5" refY="5" overflow="visible">'
        '<path fill="none" stroke="black" d="M0 0l5 5l-5 5"/></marker>'
    )
    ink = draw(f'{head}<path marker-end="url(#h)" d="M50 10V90"/>')
    assert ink.mismatch([(50, 10), (50, 90)], [(55, 85), (50, 90), (45, 85)]) < 0.02


def test_colours_and_layers_stay_apart_as_pens(draw):
    layer = '<g i:groupmode="layer" i:label="{}">{}</g>'
    lines = [
        f'<path stroke="{c}" d="M10 {10 * n}H90"/>' for n, c in enumerate(["red", "blue"] * 3, 1)
    ]
    sketch = draw(
        layer.format("Sky", "".join(lines[:5])) + layer.format("Sea", lines[5]),
        f'{PAGE} xmlns:i="http://www.inkscape.org/namespaces/inkscape"',
    ).sketch
    assert sketch.pens == ("Sky: red #ff0000", "Sky: blue #0000ff", "Sea: blue #0000ff")
    assert sketch.stroke_pens == (0, 0, 0, 1, 1, 2)


def test_text_is_set_where_it_stands(draw):
    left, top, right, bottom = draw(
        '<text x="50" y="60" text-anchor="middle" font-size="30">HH</text>'
    ).bounds
    assert ((left + right) / 2, top, bottom) == pytest.approx((50, 39, 60), abs=0.1)


def test_an_embedded_picture_is_traced_in_its_place(draw):
    picture = cv2.line(np.full((500, 500), 255, np.uint8), (0, 250), (499, 250), 0, 3)
    data = base64.b64encode(cv2.imencode(".png", picture)[1]).decode()
    image = f'<image x="10" y="10" width="80" height="80" href="data:image/png;base64,{data}"/>'
    assert draw(image).mismatch(BAR_LINE) < 0.6


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ('<image href="photo.jpg"/>', "photo.jpg"),
        ('<use href="other.svg#a"/>', "other.svg"),
        ("<flowRoot/>", "flowRoot"),
        ('<path filter="url(#f)" d="M0 0h9"/>', "filter"),
        ('<g id="a"><use href="#a"/></g>', "holds itself"),
        ('<text y="20">a \U0010fffd</text>', "U+10FFFD"),
    ],
)
def test_what_cannot_be_drawn_is_named(draw, content, name):
    assert name in " ".join(draw(BAR + content).sketch.warnings)


def test_entities_are_read_but_no_outside_file_is(draw, tmp_path):
    outside = tmp_path / "outside.xml"
    outside.write_text('<path d="M0 0h99"/>')
    prologue = (
        f'<!DOCTYPE svg [<!ENTITY bar "M10 50H90"><!ENTITY more SYSTEM "{outside.as_uri()}">]>'
    )
    assert draw('<path d="&bar;"/>&more;', prologue=prologue).mismatch(BAR_LINE) < 0.01


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: ("\n" + text).replace("\n", "\r\n").encode(),
    ],
    ids=["BOM", "UTF-16", "UTF-16BE", "CRLF"],
)
def test_svg_and_sketch_files_read_the_same_however_saved(tmp_path, save):
    text = svg(f'{BAR}<text y="20">é</text>', prologue='<?xml version="1.0" encoding="UTF-8"?>\n')
    sketch = file_to_sketch(text.encode())
    sketch.save(tmp_path / "plain.json")
    (tmp_path / "A.SVG").write_bytes(save(text))
    (tmp_path / "A.JSON").write_bytes(save((tmp_path / "plain.json").read_text()))
    for name in ("A.SVG", "A.JSON"):
        assert file_to_sketch(tmp_path / name).to_dict() == sketch.to_dict()


def test_zipped_and_latin_1_files_are_read():
    text = svg('<text y="20">é</text>')
    latin = b'<?xml version="1.0" encoding="ISO-8859-1"?>' + text.encode("latin-1")
    for data in (gzip.compress(text.encode()), latin):
        assert file_to_sketch(data).to_dict() == file_to_sketch(text.encode()).to_dict()


USE_BOMB = '<path id="g0" d="M0 0h9"/>' + "".join(
    f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 10 + "</g>" for n in range(9)
)
LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        (svg("<g>" * 200 + "</g>" * 200), "nesting limit"),
        (svg('<g id="a"><use href="#a"/></g>'), "nesting limit"),
        (svg(USE_BOMB), "expansion limit"),
        (svg("<text>&e9;</text>", prologue=f"<!DOCTYPE svg [{LAUGHS}]>"), "entity expansion limit"),
        (svg(f"<text>{'x' * 50_001}</text>"), "limit of 50000 letters"),
        (svg(" " * 17 * 2**20), "size limit"),
        (svg(BAR)[:-12], "damaged or cut short"),
        ("<html><body/></html>", "not an SVG"),
        (svg('<path d=""/>'), "Nothing to draw"),
        (svg(BAR, 'width="0" height="0"'), "Nothing to draw"),
        (svg('<rect width="100" height="100" fill="white" stroke="none"/>'), "Nothing to draw"),
    ],
    ids=lambda value: value[:24],
)
def test_refusals_name_their_cause(text, complaint):
    with pytest.raises(InputError, match=complaint):
        file_to_sketch(text.encode())
