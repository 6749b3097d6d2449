"""What earlier releases offered and wrote, with one folder for each. See record.py."""

from pathlib import Path

HERE = Path(__file__).parent
RELEASES = sorted(file.parent for file in HERE.glob("*/python.json"))
