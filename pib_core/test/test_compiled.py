"""Machine code is kept on disk, and never used once it is stale or damaged."""

import os
import subprocess
import sys

import pytest

from pib_core.errors import COMPILING

HEAD = "from pib_core.compiled import compiled, inner\n"
MODULES = {
    "low": HEAD + "@inner\ndef low(x): return x + 1",
    "middle": HEAD + "from low import low\n@inner\ndef middle(x): return low(x)",
    "scale": "SCALE = 10",
    "top": HEAD
    + "from middle import middle\nfrom scale import SCALE\n"
    + "@compiled\ndef top(x): return SCALE * middle(x)\nprint(top(1))",
}


@pytest.mark.exhaustive
def test_a_kernel_is_compiled_again_only_when_it_must_be(tmp_path):
    def run():
        kept = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kept")}
        command = [sys.executable, "-B", tmp_path / "top.py"]
        done = subprocess.run(command, env=kept, capture_output=True, text=True, check=True)
        return int(done.stdout), COMPILING in done.stderr

    for name, source in MODULES.items():
        (tmp_path / f"{name}.py").write_text(source)
    assert [run(), run()] == [(20, True), (20, False)]
    (tmp_path / "low.py").write_text(MODULES["low"].replace("1", "2"))
    assert run() == (30, True)
    (tmp_path / "scale.py").write_text("SCALE = 100")
    assert run() == (300, True)
    for file in tmp_path.glob("kept/*/*.nb?"):
        file.write_bytes(b"damaged")
    assert [run(), run()] == [(300, True), (300, False)]
