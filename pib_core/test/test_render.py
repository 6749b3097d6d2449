import io
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from pib_core import Profile
from pib_core.render import as_seen, render_png, render_svg


def test_a_dot_right_of_and_above_the_centre_shows_at_the_top_right():
    paper = Profile().drawing_setup(paper_size="200x100").paper
    png = render_png(as_seen([np.array([[0.05, 0.025]])], paper), paper.size, 0.004, pixels=200)
    page = np.asarray(Image.open(io.BytesIO(png)))
    assert page.shape == (100, 200)
    assert np.allclose(np.argwhere(page < 128).mean(axis=0), [24.5, 149.5], atol=0.6)


def test_a_pens_name_stays_text_in_the_svg():
    name = '"/><script>x</script>'
    (line,) = ElementTree.fromstring(render_svg([np.zeros((1, 2))], (0.1, 0.1), 0.001, [name]))
    assert line.get("stroke") == name
