"""What a check of `pib doctor` has found, and the report of all."""

import os
import re
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

WIDTH = 100
MAX_LISTED = 4  # motors, before the others are only counted
ADDRESSES = r"\w+://\S+|\b\d{1,3}(?:\.\d{1,3}){3}\b|\[?(?:[\da-fA-F]{0,4}:){2,7}[\da-fA-F]{1,4}\]?"
KEYS = r"\b(?=[\w+/=-]*\d)[A-Za-z\d+/=_-]{24,}"


@dataclass(frozen=True)
class Finding:
    """A problem keeps pib from drawing; a note does not. The text of either ends with the cure."""

    topic: str
    level: Literal["ok", "note", "problem"]
    text: str

    def __str__(self) -> str:
        start = f"{self.level:9}{self.topic:9}"
        return textwrap.fill(
            self.text,
            WIDTH,
            initial_indent=start,
            subsequent_indent=" " * len(start),
            break_long_words=False,
            break_on_hyphens=False,
        )


def listed(names: Sequence[str]) -> str:
    """Return the first few names, and how many more there are."""
    more = len(names) - MAX_LISTED
    return ", ".join(names[:MAX_LISTED]) + (f" and {more} more" if more > 0 else "")


def anonymous_report(findings: Iterable[Finding], host: str, profile: str) -> str:
    """Return the findings without addresses, the user's folders, or what looks like a key."""
    # A robot that is called pib is hidden only where a port shows that its address is meant.
    after_host = r"(?=:\d)" if host.lower() == "pib" else r"(?![\w-])"
    hidden = {
        re.escape(profile): "<profile>",
        ADDRESSES: "<address>",
        host and rf"(?<![\w-]){re.escape(host)}{after_host}": "<address>",
        re.escape(os.path.expanduser("~").rstrip("/")): "~",
        KEYS: "<hidden>",
    }
    lines = []
    for finding in findings:
        text = finding.text
        for pattern, stand_in in hidden.items():
            text = re.sub(pattern, stand_in, text, flags=re.IGNORECASE) if pattern else text
        lines.append(f"{Finding(finding.topic, finding.level, text)}\n")
    return "".join(lines)
