"""SVG as design tools and diagram editors write it, where resvg has the last word."""

import base64
import os

import cv2
import numpy as np
import pytest
import shapely

from pib_sketch import converters, file_to_sketch

ROOF = [(15, 80), (50, 20), (85, 80)]
LINE = '<path fill="none" stroke="black" d="M15 80L50 20L85 80" {}/>'
EVERYWHERE = '<rect width="100" height="100" {}/>'


def svg(content):
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 100 100">{content}</svg>'.encode()


def image(pixels, attributes='width="100" height="100"'):
    data = base64.b64encode(cv2.imencode(".png", pixels)[1]).decode()
    return f'<image {attributes} href="data:image/png;base64,{data}"/>'


def roof(ground=255, ink=0):
    page = np.full((500, 500), ground, np.uint8)
    return cv2.polylines(page, [np.int32(ROOF) * 5], False, ink, 4, cv2.LINE_AA)


@pytest.fixture
def draw(ink_of):
    return lambda content, **settings: ink_of(file_to_sketch(svg(content), **settings), 100)


DENSE = shapely.LineString(ROOF).segmentize(0.01).coords
EXACT = {
    "mask by a filter": '<filter id="f"><feColorMatrix values="0 0 0 0 1 0 0 0 0 1 0 0 0 0 1 '
    '0 0 0 1 0"/></filter><mask id="m">'
    + EVERYWHERE.format('filter="url(#f)"')
    + "</mask>"
    + LINE.format('mask="url(#m)"'),
    "missing mask": LINE.format('mask="url(#gone)"'),
    "light-dark": LINE.format('style="fill: light-dark(#fff, #111)" clip-path="none"'),
    "variables": '<g style="--ink: light-dark(red, white); --none: none">'
    '<path style="fill: var(--none); stroke: var(--unset, var(--ink))" '
    'd="M15 80L50 20L85 80"/></g>',
    "pathLength": '<g stroke-dasharray="100">' + LINE.format('pathLength="100"') + "</g>",
    "dense points": f'<polyline fill="none" stroke="red" points="{np.ravel(DENSE).tolist()}"/>',
    "shadow": '<filter id="f"><feDropShadow dx="4"/></filter>' + LINE.format('filter="url(#f)"'),
}


@pytest.mark.parametrize("kind", EXACT)
def test_paths_stay_exact(draw, kind):
    ink = draw(EXACT[kind])
    assert ink.mismatch(ROOF) < 0.05
    assert "traced" not in " ".join(ink.sketch.warnings)


@pytest.mark.parametrize("holder", ["g", "symbol"])
def test_each_use_hands_down_its_own_variables(draw, holder):
    ink = draw(
        f'<defs><{holder} id="a"><path style="stroke: var(--c)" d="M10 50H90"/></{holder}></defs>'
        '<use href="#a" style="--c: red"/><g style="--c: blue"><use href="#a" y="20"/></g>'
    )
    assert ink.mismatch([(10, 50), (90, 50)], [(10, 70), (90, 70)]) < 0.05
    assert (ink.sketch.pens, ink.sketch.warnings) == (("red #ff0000", "blue #0000ff"), ())


TRACED = {
    "picture through a mask": f'<mask id="m">{image(roof(0, 255))}</mask><g mask="url(#m)">'
    f"{image(np.zeros((8, 8), np.uint8))}</g>",
    "fill through a mask": f'<mask id="m">{image(roof(0, 255))}</mask>'
    + EVERYWHERE.format('mask="url(#m)"'),
    "picture as a pattern": '<pattern id="p" patternContentUnits="objectBoundingBox" width="1" '
    'height="1">'
    + image(roof(), 'transform="scale(0.002)"')
    + "</pattern>"
    + EVERYWHERE.format('fill="url(#p)"'),
    "drawing in a drawing": '<image width="100" height="100" href="data:image/svg+xml;base64,'
    f'{base64.b64encode(svg(LINE.format(""))).decode()}"/>',
}


@pytest.mark.parametrize("kind", TRACED)
def test_what_only_the_picture_shows_is_traced_with_a_word(draw, kind):
    ink = draw(TRACED[kind])
    assert ink.mismatch(ROOF) < 0.8
    assert "traced from its picture" in ink.sketch.warnings[-1]


def test_a_path_beside_a_picture_keeps_its_pen(draw):
    ink = draw(image(roof(), 'width="50" height="50"') + '<path stroke="red" d="M10 90H90"/>')
    assert ink.mismatch(np.divide(ROOF, 2), [(10, 90), (90, 90)]) < 0.6
    assert sorted(ink.sketch.pens) == ["black #000000", "red #ff0000"]


def test_a_stroke_that_a_mask_hides_is_cut(draw):
    left = np.repeat([[255] * 50 + [0] * 50], 100, axis=0).astype(np.uint8)
    mask = f'<mask id="m">{image(left)}</mask>'
    assert draw(mask + LINE.format('mask="url(#m)"')).mismatch(ROOF[:2]) < 1.2


def test_more_pictures_than_are_traced_one_by_one_are_all_drawn(draw):
    places = [(x, y) for x in (0, 25, 50, 75) for y in (0, 25, 50)]
    ink = draw("".join(image(roof(), f'x="{x}" y="{y}" width="25" height="25"') for x, y in places))
    assert ink.mismatch(*(np.divide(ROOF, 4) + place for place in places)) < 0.6


def test_white_that_stands_free_on_a_clear_page_is_drawn(draw):
    ink = draw(LINE.format("").replace("black", "white") + '<path stroke="red" d="M10 90H90"/>')
    assert ink.mismatch(ROOF, [(10, 90), (90, 90)]) < 0.05


def test_the_style_lines_thins_strokes_that_were_saved_as_outlines(draw):
    outline = np.ravel(shapely.LineString(ROOF).buffer(0.8).exterior.coords).tolist()
    ink = draw(f'<polygon points="{outline}"/>', style="lines")
    assert (len(ink.strokes), ink.mismatch(ROOF) < 0.5) == (1, True)


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        ('<path stroke="black" stroke-width="20" d="M10 50H90"/>', "broad strokes"),
        ('<rect x="10" y="40" width="80" height="20" fill="pink"/>', "pale fills"),
    ],
)
def test_what_stays_blank_is_named_and_the_style_solid_fills_it(draw, content, complaint):
    assert draw(content).sketch.warnings[0].startswith(complaint)
    filled = draw(content, style="solid")
    assert (filled.distance(50, 45) < 1, filled.sketch.warnings) == (True, ())


def test_an_html_label_is_wrapped_and_centred_in_its_box(draw):
    label = (
        '<switch><foreignObject width="100%" height="100%">'
        '<div xmlns="http://www.w3.org/1999/xhtml" style="display: flex; width: 40px; height: 1px;'
        " padding-top: 60px; margin-left: 50px; align-items: unsafe center; "
        'justify-content: unsafe center"><div style="font-size: 10px">HHHH <b>HHHH</b><br/>H'
        '</div></div></foreignObject><text y="10">H...</text></switch>'
    )
    left, top, right, bottom = draw(label).bounds
    assert ((left + right) / 2, (top + bottom) / 2) == pytest.approx((70, 60), abs=0.7)
    assert bottom - top == pytest.approx(2 * 12.5 + 7, abs=0.1)


@pytest.mark.parametrize("colour", ["silver", "white"])
def test_hatching_leaves_room_for_a_label(draw, colour):
    box = '<rect x="10" y="30" width="80" height="40" fill="navy"/>'
    ink = draw(f'{box}<text x="30" y="55" fill="{colour}">L  L</text>')
    assert (ink.distance(42, 48) > 2, ink.distance(34, 55) < 0.01) == (True, True)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs a named pipe")
def test_the_renderer_opens_no_file_that_the_svg_names(draw, tmp_path, monkeypatch):
    """Whoever opened the pipe would wait for ever, and so end at the time limit."""
    os.mkfifo(pipe := tmp_path / "pipe.png")
    monkeypatch.setattr(converters, "TIME_LIMIT", 10)
    link = f'<image width="9" height="9" href="{pipe}"/>'
    nested = base64.b64encode(svg(link)).decode()
    ink = draw(
        f'{link}<filter id="f"><feImage href="{pipe}"/></filter>'
        f'<rect width="9" height="9" fill="none" filter="url(#f)"/>{LINE.format("")}'
        f'<image width="9" height="9" href="data:image/svg+xml;base64,{nested}"/>'
        f'<image xmlns:x="http://www.w3.org/1999/xlink" x:href="{pipe}" width="9" height="9"/>'
    )
    assert ink.mismatch(ROOF) < 0.05
    assert all("not opened" in warning for warning in ink.sketch.warnings)


def test_paths_are_drawn_when_the_renderer_takes_too_long(draw, monkeypatch):
    monkeypatch.setattr(converters, "TIME_LIMIT", 0)
    ink = draw(LINE.format('mask="url(#gone)"'))
    assert ink.mismatch(ROOF) < 0.05
    assert "time limit" in ink.sketch.warnings[0]
