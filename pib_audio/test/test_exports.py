import pib_audio


def test_the_exports_are_found_and_nothing_else_is():
    assert all(getattr(pib_audio, name) for name in pib_audio.__all__)
    assert not hasattr(pib_audio, "listen")
