"""Has pib draw from Cerebra's notebook, blocks or program runner; see docs/on-pib.md.

It speaks the rosbridge protocol with Python's own modules, as older runners have no library for it.
"""

import base64
import json
import os
import signal
import socket
import sys
from pathlib import Path
from typing import Any, BinaryIO
from urllib.parse import urlsplit

URL = "ws://localhost:9091/?secret=SECRET"  # Put in the secret that `pib links` shows.

TEXT, CLOSE, PING, PONG = 1, 8, 9, 10  # kinds of WebSocket frames
JOB = {"id": "job", "action": "draw"}


def draw(text: str = "", picture: str = "", **more: Any) -> str:
    """Draw a text or a picture file, and wait. `more` are further fields of the Draw action."""
    data = Path(picture).read_bytes() if picture else b""
    goal = {"text": text, "path": picture, "data": base64.b64encode(data).decode(), **more}
    link, replies = connect()
    with link, replies:
        try:
            request = {"op": "send_action_goal", "args": goal, "feedback": True, **JOB}
            send(link, TEXT, json.dumps(request).encode())
            return follow(link, replies)
        except (KeyboardInterrupt, BrokenPipeError):  # pib would draw on without us.
            send(link, TEXT, json.dumps({"op": "cancel_action_goal", **JOB}).encode())
            while receive(link, replies)["op"] != "action_result":
                pass
            raise


def follow(link: socket.socket, replies: BinaryIO) -> str:
    """Print how the job goes. Raise RuntimeError unless it ends with a whole drawing."""
    shown = ""
    while (reply := receive(link, replies))["op"] == "action_feedback":
        status = reply["values"]["status"]
        line = f"{status['state']}, {status['time_left']:.0f} s left. {status['message']}"
        if line != shown:
            # Of a stop, the block "Run script" learns only that nobody reads this any more.
            print(shown := line, flush=True)
    result = reply["values"]
    if not (reply["result"] and result["success"]):
        raise RuntimeError(result["message"] if reply["result"] else result)
    return str(result["message"])


def connect() -> tuple[socket.socket, BinaryIO]:
    url = urlsplit(URL)
    # In the runner's container, this variable names the robot's computer.
    host = os.environ.get("SSH_HOST", "localhost") if url.hostname == "localhost" else url.hostname
    link = socket.create_connection((host, url.port or 80))
    link.sendall(
        f"GET /?{url.query} HTTP/1.1\r\nHost: {url.netloc}\r\n"
        "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
        f"Sec-WebSocket-Key: {base64.b64encode(os.urandom(16)).decode()}\r\n\r\n".encode()
    )
    replies = link.makefile("rb")
    if b" 101 " not in replies.readline():
        link.close()
        raise ConnectionError("pib-ros has refused this URL; take the one from `pib links`")
    while replies.readline().strip():
        pass
    return link, replies


def send(link: socket.socket, kind: int, data: bytes) -> None:
    size = len(data).to_bytes(2 if len(data) < 2**16 else 8, "big")
    if len(data) < 126:
        header = bytes([0x80 | kind, 0x80 | len(data)])
    else:
        header = bytes([0x80 | kind, 0xFE if len(size) == 2 else 0xFF]) + size
    link.sendall(header + bytes(4) + data)  # A mask of zeros leaves the data as it is.


def receive(link: socket.socket, replies: BinaryIO) -> Any:
    while (header := replies.read(2)) and (kind := header[0] & 0x0F) != CLOSE:
        size = header[1]
        if size >= 126:
            size = int.from_bytes(replies.read(2 if size == 126 else 8), "big")
        data = replies.read(size)
        if kind == TEXT:
            return json.loads(data)
        if kind == PING:
            send(link, PONG, data)
    raise ConnectionError("lost the connection to pib-ros; the drawing may go on")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # Cerebra's stop button
    try:
        print(draw(" ".join(sys.argv[1:]) or "Hello", speak=True))
    except KeyboardInterrupt:
        sys.exit("the job is cancelled")
    except (OSError, RuntimeError) as error:
        sys.exit(f"pib has not drawn it: {error}")
