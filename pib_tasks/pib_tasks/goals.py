"""A goal as people write it: PDDL, with texts and file names in quotes."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from pib_core.errors import InputError
from pib_core.objects import BOARD, USERS_BOARD

TYPES = {"said": "words", "drawn": "picture", "drawn-with": "picture"}  # of their first argument
LITERAL = re.compile(
    r"""(\(\s*(said|drawn-with|drawn)\s+)(?:"([^"]*)"|'([^']*)'|([^\s()?"']+))""", re.IGNORECASE
)


@dataclass(frozen=True)
class TableGoal:
    """The goal in plain PDDL, and the type and text for each name that stands for a quote."""

    pddl: str
    literals: dict[str, tuple[str, str]]

    @classmethod
    def parse(cls, goal: str, taken: Collection[str]) -> "TableGoal":
        """`taken` are the objects and hands. Unless it is among them, table is the board."""
        literals: dict[str, tuple[str, str]] = {}

        def named(match: re.Match[str]) -> str:
            literal = TYPES[match[2].lower()], match[3] or match[4] or match[5] or ""
            if not literal[1].strip():
                raise InputError(f"the quotes after {match[2]} are empty")
            words = Path(literal[1]).stem if literal[0] == "picture" else literal[1]
            name = "-".join(re.findall(r"[a-z0-9]+", words.lower())[:4])
            name = name if name[:1].isalpha() else f"{literal[0]}-{name}".rstrip("-")
            while name in (*taken, "table") or literals.get(name, literal) != literal:
                name += "-2"
            literals[name] = literal
            return match[1] + name

        pddl = LITERAL.sub(named, goal)
        aliases = [(BOARD, USERS_BOARD)] * (USERS_BOARD in taken)
        for word, name in aliases + [("table", BOARD)] * ("table" not in taken):
            pddl = re.sub(rf"(?<=\s){word}(?=[\s)])", name, pddl, flags=re.IGNORECASE)
        return cls(pddl, literals)
