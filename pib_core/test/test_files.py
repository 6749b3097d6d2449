import os

import pytest

from pib_core import InputError
from pib_core.files import read_bytes, safe_name, write_whole


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    write_whole(tmp_path / "plan.json", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "plan.json", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.json", "old")]


def test_writing_follows_a_link(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "real")
    write_whole(tmp_path / "link", "text")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "text"


def test_what_is_no_readable_file_is_named(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "large").write_bytes(bytes(11))
    cases = {
        "absent": "does not exist",
        ".": "a folder",
        "pipe": "not an ordinary",
        "large": "limit",
    }
    for name, complaint in cases.items():
        with pytest.raises(InputError, match=complaint):
            read_bytes(tmp_path / name, max_bytes=10)


def test_a_safe_name_stays_in_its_folder():
    assert [safe_name(text) for text in ("..", "a/b", "pib.local")] == [
        "%2E%2E",
        "a%2Fb",
        "pib.local",
    ]
