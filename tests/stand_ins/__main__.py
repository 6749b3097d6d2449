"""Run a stand-in pib as a process: ./pib python -m tests.stand_ins"""

import argparse
import signal
from contextlib import suppress
from dataclasses import replace

from pib_core.joints import MOTORS
from tests.stand_ins.pib import LATENCIES, StandInPib


def main():
    parser = argparse.ArgumentParser(description="A test aid that stands in for a physical pib.")
    parser.add_argument("--layout", choices=("centidegrees", "radians"), default="centidegrees")
    parser.add_argument("--reversed", nargs="+", default=(), choices=MOTORS, metavar="MOTOR")
    parser.add_argument("--profile", metavar="FILE", help="Write its true profile to this file")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with StandInPib(layout=options.layout) as pib, suppress(KeyboardInterrupt):
        for name in options.reversed:
            pib.build[name] = replace(pib.build[name], sign=-1)
        if options.profile:
            pib.profile().save(options.profile)
        for backend in LATENCIES:
            print(f"--backend {backend} --robot {pib.address(backend)}", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
