"""A virtual sound card: a private PulseAudio server, which PortAudio reaches through ALSA.

It has the devices "Front speaker" and "Back speaker", and a microphone that hears the front one.
"""

import ctypes.util
import os
import shutil
import subprocess
import time
from glob import glob

import numpy as np

from tests.stand_ins.network import in_background

RATE = 48000  # Hz
AUDIBLE = 0.01  # of full scale
PACKAGES = "libportaudio2 pulseaudio pulseaudio-utils libasound2-plugins"
START_TIMEOUT = 30.0  # s

ALSA_CONFIG = """
pcm.!default {{ type pulse server "{server}" }}
pcm."Front speaker" {{ type asym playback.pcm {{ type pulse server "{server}" device front }} }}
pcm."Back speaker" {{ type asym playback.pcm {{ type pulse server "{server}" device back }} }}
"""


def is_installed():
    return bool(
        ctypes.util.find_library("portaudio")
        and shutil.which("pulseaudio")
        and shutil.which("parec")
        and glob("/usr/lib/*/alsa-lib/libasound_module_pcm_pulse.so")
    )


def without_devices(folder):
    """Return the environment in which a process finds no sound device, whatever is plugged in."""
    config = folder / "alsa.conf"
    config.write_text("pcm.default { type unplugged }")  # PortAudio aborts on an empty file.
    return {"ALSA_CONFIG_PATH": str(config)}


class SoundCard:
    """A process with `variables` in its environment has these devices and no others."""

    def __init__(self, folder):
        socket = folder / "pulse.socket"
        self._server_name = f"unix:{socket}"
        config = folder / "alsa.conf"
        config.write_text(ALSA_CONFIG.format(server=self._server_name))
        self.variables = {"ALSA_CONFIG_PATH": str(config), "PULSE_COOKIE": str(folder / "cookie")}
        self._environment = {"PATH": os.environ["PATH"], "HOME": str(folder)}
        self._environment["XDG_RUNTIME_DIR"] = str(folder)
        # Without rewinds an idle sink works 50 ms ahead, not 2 s.
        modules = [
            f"null-sink sink_name={name} rate={RATE} norewinds=1" for name in ("front", "back")
        ]
        modules.append(f"native-protocol-unix socket={socket} auth-anonymous=1")
        self._server = subprocess.Popen(
            ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm=yes"]
            + [f"--load=module-{module}" for module in modules],
            env=self._environment,
            stderr=subprocess.DEVNULL,
        )
        deadline = time.monotonic() + START_TIMEOUT
        while not socket.exists():
            assert self._server.poll() is None and time.monotonic() < deadline
            time.sleep(0.02)

    def ear(self, speaker="front"):
        command = ["parec", f"--server={self._server_name}", f"--device={speaker}.monitor"]
        command += ["--format=s16le", f"--rate={RATE}", "--channels=2", "--latency-msec=10"]
        return Ear(subprocess.Popen(command, env=self._environment, stdout=subprocess.PIPE))

    def close(self):
        self._server.terminate()
        self._server.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Ear:
    """Hears what a speaker plays, without PortAudio or any of our code."""

    def __init__(self, process):
        self.first_sound = self.last_sound = None  # by time.monotonic
        self._process, self._blocks = process, []
        self._thread = in_background(self._listen)
        self.hear(0.01)

    def hear(self, seconds=0.2):
        """Listen on for a while, and return all (N, 2) frames so far."""
        wanted, deadline = len(self._blocks) + seconds * 100, time.monotonic() + START_TIMEOUT
        while len(self._blocks) < wanted:
            assert time.monotonic() < deadline
            time.sleep(0.005)
        return np.concatenate(self._blocks)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.terminate()
        self._thread.join()
        self._process.communicate()

    def _listen(self):
        size = RATE // 100 * 4  # bytes in 10 ms
        while len(data := self._process.stdout.read(size)) == size:
            block = np.frombuffer(data, np.int16).reshape(-1, 2) / 2**15
            if np.abs(block).max() > AUDIBLE:
                self.last_sound = time.monotonic()
                self.first_sound = self.first_sound or self.last_sound
            self._blocks.append(block)
