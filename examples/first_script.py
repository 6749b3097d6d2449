"""Wave, speak and draw with a simulated pib. Pass a robot's address to use the real one."""

import sys
from pathlib import Path

from pib_client import Joint, PibError, Robot

CAT = Path(__file__).with_name("cat.png")

with Robot(host=sys.argv[1] if len(sys.argv) > 1 else None) as pib:
    for percent in (80, 20, 50):
        pib.set_joint(Joint.ELBOW_LEFT, percent)
    print(f"The elbow is at {pib.get_joint(Joint.ELBOW_LEFT, unit='deg'):.1f} degrees.")

    try:
        pib.speak("Watch this")
    except PibError as error:  # as without the speech extra
        print(f"No speech: {error}")

    drawing = pib.start(pib.draw, CAT, paper="A5")
    pib.move_to((0.50, 0.12, 0.62), part="head")  # The head looks on while the arm draws.
    report = drawing.wait().save("pib-out")
    print(f"Drew {report['strokes']} strokes; see pib-out/.")
