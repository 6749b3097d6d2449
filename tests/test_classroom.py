"""The classroom's rules, through its requests. No nodes run behind it."""

import json
import re
import threading
import time
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from pib_bringup import SystemSettings
from pib_client.session import LocalSession
from pib_core import InputError, UnavailableError
from pib_core.files import user_folder
from pib_view import open_classroom
from pib_view.classroom import drafts, previews
from pib_view.classroom.queue import Queue
from pib_view.settings import ClassroomSettings
from tests.support import EXAMPLES, ROOT, wait_until

pytestmark = pytest.mark.long

SETTINGS = ClassroomSettings("127.0.0.1", 0)
NODES = ("executor", "sketch", "ik", "draw")
PACKAGE = ROOT / "pib_view" / "pib_view" / "classroom"


class Device:
    def __init__(self, link, name):
        self.link, self.name = urlsplit(link), name

    def ask(self, method, path, body=None, **headers):
        """Return the status, and the answer's JSON or bytes."""
        query = f"{'&' if '?' in path else '?'}device={self.name}"
        with closing(HTTPConnection(self.link.netloc, timeout=60)) as connection:
            connection.request(method, self.link.path + path + query, body, headers)
            response = connection.getresponse()
            content, is_json = response.read(), "json" in response.headers["Content-Type"]
            return response.status, json.loads(content) if is_json else content

    def do(self, *request):
        status, answer = self.ask(*request)
        assert status == 200, answer
        return answer

    def refusal(self, *request):
        return self.ask(*request)[1]["error"]

    @property
    def state(self):
        time.sleep(0.03)  # Asked without a pause, the page would starve its own workers.
        return self.do("GET", "state")

    @property
    def names(self):
        return [entry["name"] for entry in self.state["entries"]]

    def preview(self, source):
        is_text = isinstance(source, str)
        self.do("PUT", "draft?kind=" + "text" * is_text, source.encode() if is_text else source)
        return wait_until(
            lambda: (d := self.state["draft"]) and (d["error"] or "seconds" in d) and d
        )

    def hand_in(self, source="-", name=None):
        entry = self.preview(source)["id"]
        self.do("PUT", f"entries/{entry}", (name or self.name).encode())
        return entry

    def wait_for(self, state):
        wait_until(lambda: self.state["robot"]["state"] == state)


class Room:
    def __init__(self, model="pib"):
        self._settings = SystemSettings(real_time=False, model=model)
        self.open()

    def open(self):
        parameters = {"ik": {"paper": "80x60"}}
        self.pib = LocalSession(self._settings, NODES, parameters)
        self.site = open_classroom(self.pib.transport, SETTINGS)
        self.teacher = Device(self.site.teacher_url, "teacher")
        self.teacher.wait_for("ready")

    def close(self):
        self.site.close()
        self.pib.close()

    def pupil(self, name):
        return Device(self.site.pupils_url, name)

    def begin_and_pause(self, entry):
        self.pib.set_speed(1e-6)  # However fast the simulator, the approach lasts until the pause.
        self.teacher.do("POST", f"entries/{entry}/start?paper=fresh")
        wait_until(lambda: self.pib.topic("job_status").get().state == "approaching")
        self.teacher.do("POST", "pause")
        self.pib.set_speed(1)
        self.teacher.wait_for("paused")


def stored():
    """Return the files that hold something of a pupil's drawing."""
    folder = user_folder("state")
    return [*folder.glob("classroom/[0-9a-f]*.*"), *folder.glob("jobs/*/*/*")]


@pytest.fixture(scope="module")
def shared_room(isolation):
    with closing(Room()) as room:
        yield room


@pytest.fixture
def room(shared_room):
    yield shared_room
    shared_room.pib.release()
    shared_room.teacher.wait_for("ready")
    shared_room.teacher.do("DELETE", "entries")
    assert not stored()


def test_drawings_go_in_the_teachers_order_each_on_fresh_paper_and_are_then_deleted(room):
    teacher, anna = room.teacher, room.pupil("anna")
    first, second = (
        anna.hand_in("="),
        room.pupil("ben").hand_in((EXAMPLES / "cat.png").read_bytes()),
    )
    teacher.do("POST", f"entries/{second}/move?to=0")
    assert anna.names == ["ben", "anna"]
    assert not any(b"PNG" in file.read_bytes() for file in stored() if file.suffix == ".json")
    room.begin_and_pause(first)
    assert teacher.refusal("POST", f"entries/{second}/start?paper=fresh") == "busy"
    teacher.do("POST", "resume")
    teacher.wait_for("ready")
    assert (anna.names, len(room.pib.ink()[0])) == (["ben"], 2)
    assert {file.stem for file in stored()} == {second}
    assert anna.state["needs_paper"]
    assert teacher.refusal("POST", f"entries/{second}/start") == "paper"


def test_a_pupils_link_moves_nothing_but_can_stop(room):
    cem, dora = room.pupil("cem"), room.pupil("dora")
    entry, before = cem.hand_in(), room.pib.joints()
    routes = [
        (*rule.methods - {"HEAD", "OPTIONS"}, rule.rule)
        for rule in room.site._app.url_map.iter_rules()
    ]
    allowed = set()
    for method, rule in routes:
        path = re.sub("<.*>", entry, rule.removeprefix("/<secret>/"))
        stranger = Device(room.site.pupils_url.replace(cem.link.path, "/" + "0" * 32 + "/"), "cem")
        assert stranger.ask(method, path)[0] == 403
        if method == "POST" and dora.ask(method, f"{path}?paper=fresh")[0] != 403:
            allowed.add(path)
    assert allowed == {"stop"}
    assert room.pib.topic("stopped").get().data and room.pib.joints() == before
    assert dora.ask("DELETE", "entries")[0] == 403
    assert dora.refusal("DELETE", f"entries/{entry}") == "gone"
    assert dora.refusal("GET", f"previews/{entry}") == "gone"
    assert room.teacher.link.path.strip("/") not in json.dumps(dora.state)
    assert cem.do("GET", f"previews/{entry}").startswith(b"\x89PNG")
    assert room.teacher.refusal("POST", f"entries/{entry}/start?paper=fresh") == "stopped"
    cem.do("DELETE", f"entries/{entry}")
    assert not stored()


def test_the_queue_and_a_begun_drawing_survive_a_restart(room):
    names = ["\u0645\u0631\u064a\u0645", '"J\u00f6rg" \U0001f469\u200d\U0001f680']
    first = room.pupil("emil").hand_in("=", f" {names[0]}\u202e\0")
    second = room.pupil("fay").hand_in(name=names[1].replace(" ", "\n\t"))
    links = room.teacher.link.path, room.pupil("").link.path
    room.begin_and_pause(first)
    assert room.teacher.refusal("DELETE", f"entries/{first}") == "busy"
    room.close()
    room.open()
    assert (room.teacher.link.path, room.pupil("").link.path) == links
    assert room.teacher.names == names and room.teacher.state["needs_paper"]
    room.teacher.do("POST", "continue")
    wait_until(lambda: room.teacher.names == names[1:])
    assert room.pib.ink()[0]
    assert room.pupil("fay").do("GET", f"previews/{second}")


def test_removing_a_begun_drawing_deletes_the_robots_journal_too(room):
    entry = room.pupil("gus").hand_in("=")
    room.begin_and_pause(entry)
    room.teacher.do("POST", "cancel")
    room.teacher.wait_for("ready")
    assert len(stored()) == 4
    room.teacher.do("DELETE", f"entries/{entry}")
    assert not stored()


def test_uploads_are_limited_in_size_rate_and_number(room):
    ida, jan = room.pupil("ida"), room.pupil("jan")
    assert ida.ask("PUT", "draft", **{"Content-Length": drafts.MAX_UPLOAD_BYTES + 1})[0] == 413
    assert ida.refusal("PUT", "draft?kind=text", b"a" * 201) == "too_long"
    entries = [ida.hand_in(), ida.hand_in()]
    ida.do("PUT", f"entries/{entries[1]}", b"ida")  # as after a lost reply
    third = ida.preview("-")["id"]
    assert ida.refusal("PUT", f"entries/{third}", "\u200d ".encode()) == "name"
    assert ida.refusal("PUT", f"entries/{third}", b"ida") == "enough"
    assert ida.names == ["ida", "ida"]
    for _ in range(drafts.MAX_UPLOADS_OF_DEVICE):
        jan.do("PUT", "draft?kind=text", b"-")
    assert jan.ask("PUT", "draft?kind=text", b"-") == (429, {"error": "too_often"})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(drafts, "MAX_DRAFTS", 2)
        assert room.pupil("new").refusal("PUT", "draft", b"-") == "crowded"


@pytest.mark.parametrize(
    ("source", "reason"),
    [(b"no picture", "unreadable"), (b"<svg/>", "blank"), (" ", "blank"), ("#" * 200, "too_long")],
    ids=lambda value: str(value[:10]),
)
def test_what_cannot_be_drawn_is_refused_with_its_reason(room, source, reason):
    kim = room.pupil("kim")
    draft = kim.preview(source)
    assert draft["error"] == reason
    assert kim.refusal("PUT", f"entries/{draft['id']}", b"kim") == "gone"


def test_in_a_rush_all_get_a_first_look_before_any_gets_its_strokes(room, monkeypatch):
    all_sent, hurried = threading.Event(), []

    def order_for(source, is_hurried):
        hurried.append(is_hurried)
        assert all_sent.wait(60)
        return room.site._order_for(source, is_hurried)

    monkeypatch.setattr(room.site._app._drafts, "_order_for", order_for)
    pupils = [room.pupil(f"rush{number}") for number in range(drafts.WORKERS + 3)]
    for number, pupil in enumerate(pupils):
        pupil.do("PUT", "draft", (EXAMPLES / "cat.png").read_bytes())
        wait_until(lambda: len(hurried) > min(number, drafts.WORKERS - 1))  # noqa: B023
    all_sent.set()
    wait_until(lambda: all("seconds" in pupil.state["draft"] for pupil in pupils))
    assert hurried[drafts.WORKERS :][:2] == [True, True]
    assert len(hurried) == len(pupils) + sum(hurried)


def test_a_picture_that_hangs_costs_only_its_own_preview(room, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(previews, "TIMEOUT", 0.0)
        assert room.pupil("lea").preview((EXAMPLES / "sailboat.jpg").read_bytes())["error"]
    assert all(room.pupil("lea").preview("-")["seconds"] for _ in range(drafts.WORKERS + 1))


def test_a_second_page_and_a_spoilt_queue_are_refused_and_nothing_is_deleted(room, tmp_path):
    with pytest.raises(UnavailableError, match="already"):
        open_classroom(room.pib.transport, SETTINGS)
    (sketch := tmp_path / f"{'a' * 16}.json").write_text("{}")
    (tmp_path / "queue.json").write_text('{"format": "pib-queue", "version": 2}')
    with pytest.raises(InputError, match="update pib-ros"):
        Queue(tmp_path)
    assert sketch.exists()


def test_every_text_and_refusal_is_there_in_both_languages():
    source = (PACKAGE / "static" / "texts.js").read_text("utf-8").partition("= ")[2]
    as_json = re.sub(r",(\s*[]}])", r"\1", re.sub(r"(?m)^  (\w+):", r'"\1":', source))
    texts = json.loads(as_json.rstrip(";\n"))
    code = "".join(
        file.read_text("utf-8") for file in PACKAGE.rglob("*.*") if file.suffix != ".pyc"
    )
    used = re.findall(r'(?:data-text=|data-do=|\btext\(|RefusalError\(|return )"(\w+)"', code)
    assert len(used) > 40 and set(used) <= texts.keys()
    assert all(en and de and en.count("{}") == de.count("{}") for en, de in texts.values())


@pytest.mark.exhaustive
def test_another_arm_draws_for_the_class(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    with closing(Room("rail_arm")) as room:
        anna = room.pupil("anna")
        seconds = anna.preview("L")["seconds"]
        room.teacher.do("POST", f"entries/{anna.hand_in('L')}/start?paper=fresh")
        wait_until(lambda: not room.teacher.names)
        assert room.pib.topic("job_status").get().duration == pytest.approx(seconds, abs=1)
        assert room.pib.ink()[0]
