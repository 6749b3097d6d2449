"""Run a stand-in pib as a process: ./pib python -m tests.stand_ins"""

import argparse
import signal
from contextlib import suppress
from dataclasses import replace

from pib_core.joints import HANDS, MOTORS
from tests.stand_ins.pib import LATENCIES, StandInPib
from tests.stand_ins.shapes import SHAPES


def main():
    parser = argparse.ArgumentParser(description="A test aid that stands in for a physical pib.")
    parser.add_argument("--shape", choices=SHAPES, default="newest", help="Of pib-backend")
    parser.add_argument("--scale", type=float, default=1.0, help="Of the arms' and head's servos")
    parser.add_argument("--reversed", nargs="+", default=(), choices=MOTORS, metavar="MOTOR")
    parser.add_argument("--profile", metavar="FILE", help="Write its true profile to this file")
    options = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with StandInPib(shape=options.shape) as pib, suppress(KeyboardInterrupt):
        for name in set(MOTORS) - set(HANDS):
            pib.build[name] = replace(pib.build[name], scale=options.scale)
        for name in options.reversed:
            pib.build[name] = replace(pib.build[name], sign=-1)
        if options.profile:
            pib.profile().save(options.profile)
        for backend in LATENCIES:
            print(f"--backend {backend} --robot {pib.address(backend)}", flush=True)
        signal.pause()


if __name__ == "__main__":
    main()
