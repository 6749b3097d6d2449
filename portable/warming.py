"""Compile our bytecode and our Numba kernels ahead, so that no command waits for that."""

from portable.environment import PYTHON_NAME, Environment
from portable.steps import ROOT, SetupError, fingerprint, run_unless_stamped, say

INPUTS = (
    "pib_*/pib_*/*_kernels.py",
    "pib_*/pib_*/*/*_kernels.py",
    "pib_core/pib_core/compiled.py",
    "portable/locks/run.txt",
)
# Among what the step makes, so that it is deleted with that.
STAMP = ROOT / "pib_core" / "pib_core" / "__pycache__" / f"warm.{PYTHON_NAME}.stamp"


def warm_up(environment: Environment) -> None:
    """Do it if a kernel has changed. A failure is told once, and stops nothing."""

    def step() -> None:
        say("compiling the inner loops, which takes about half a minute")
        packages = [file.parent for file in ROOT.glob("*/*/py.typed")]
        try:
            for module in (["compileall", "-q", *packages], ["pib_client.warm_up"]):
                environment.run(environment.python, "-m", *module, failure="that failed")
        except SetupError as error:
            say(f"{error}; each loop is compiled when it is first needed")

    files = [file for pattern in INPUTS for file in ROOT.glob(pattern)]
    with environment.locked("warming.lock"):  # not the lock for which `./pib stop` waits
        STAMP.parent.mkdir(exist_ok=True)
        run_unless_stamped(STAMP, fingerprint(files, str(ROOT)), step)
