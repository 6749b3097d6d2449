"""YAML as people type it: each value is text until its reader asks for more, and knows its line."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

import yaml

from pib_core.errors import InputError
from pib_core.files import decode_text

MAX_VALUES = 100_000  # with aliases spelled out, a few lines of which can stand for billions
NOTHING = ("", "~", "null", "Null", "NULL")
FLAGS = dict.fromkeys(("true", "yes", "on", "1"), True)
FLAGS |= dict.fromkeys(("false", "no", "off", "0"), False)


@dataclass(frozen=True)
class Value:
    """What stands in a line of a file, under a key."""

    content: "str | list[Value] | dict[str, Value]"
    key: str
    line: int

    @property
    def is_empty(self) -> bool:
        """Whether nothing was written there."""
        return self.content in NOTHING

    def error(self, message: str) -> InputError:
        """Return an error that names the line."""
        return InputError(f"line {self.line}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Name this line in errors that name none."""
        try:
            yield
        except InputError as error:
            raise error if str(error).startswith("line ") else self.error(str(error)) from None

    def mapping(self, example: str) -> "dict[str, Value]":
        """Return the values by key. The example is for the error."""
        if isinstance(self.content, dict):
            return self.content
        if self.is_empty:
            return {}
        raise self.error(f"{self.key} must have keys and values, such as {example}")

    def text(self) -> str:
        """Return it as it was written."""
        if not isinstance(self.content, str) or self.is_empty:
            raise self.error(f"{self.key} needs a word; put quotes around one that begins with #")
        return self.content.strip()

    def flag(self) -> bool:
        """Return true or false, in any of YAML's spellings."""
        if not isinstance(self.content, str) or self.content.lower() not in FLAGS:
            raise self.error(f"{self.key} must be true or false")
        return FLAGS[self.content.lower()]

    def numbers(self, counts: Collection[int], form: str) -> list[float]:
        """Return a list of finite numbers, or a single one as a list. `form` is for the error."""
        parts = self.content if isinstance(self.content, list) else [self]
        words = [each.content if isinstance(each.content, str) else "..." for each in parts]
        try:
            numbers = [float(word) for word in words]
        except ValueError:
            numbers = []
        if len(numbers) not in counts or not all(map(math.isfinite, numbers)):
            raise self.error(f"{self.key} must be {form}, not {', '.join(words)[:60] or 'empty'}")
        return numbers


def parse_yaml(data: bytes) -> Value:
    """Return the one document in YAML or JSON of any Unicode encoding, or raise InputError."""
    text = decode_text(data).expandtabs().replace("\N{NO-BREAK SPACE}", " ")
    try:
        roots = [node for node in yaml.compose_all(text, yaml.BaseLoader) if node.value]
        if len(roots) != 1:
            raise InputError("has several documents; keep one" if roots else "the file is empty")
        return _value(roots[0], "the file", roots[0].start_mark.line + 1, count())
    except yaml.MarkedYAMLError as error:
        # A bracket or quote that is left open is only noticed further down.
        begun = error.context_mark and f" {error.context} from line {error.context_mark.line + 1}"
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"line {line}: not valid YAML ({error.problem}{begun or ''}); "
            "check the brackets, colons and indentation"
        ) from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError("has characters that YAML does not allow; save it as plain text") from None
    except RecursionError:
        raise InputError("is nested too deeply, or an alias contains itself") from None


def _value(node: yaml.Node, key: str, line: int, counter: Iterator[int]) -> Value:
    if next(counter) > MAX_VALUES:
        raise InputError(f"has over {MAX_VALUES} values, counting those behind aliases")
    if isinstance(node, yaml.ScalarNode):
        return Value(node.value, key, line)
    if isinstance(node, yaml.SequenceNode):
        items = [_value(each, key, each.start_mark.line + 1, counter) for each in node.value]
        return Value(items, key, line)
    entries: dict[str, Value] = {}
    for name, each in node.value:
        if not isinstance(name, yaml.ScalarNode):
            raise InputError(f"line {name.start_mark.line + 1}: a key must be a word")
        entry = _value(each, name.value, name.start_mark.line + 1, counter)
        if (first := entries.setdefault(name.value, entry)) is not entry:
            raise entry.error(f"{entry.key} is in line {first.line} already; rename or remove one")
    if merged := entries.pop("<<", None):
        for source in merged.content if isinstance(merged.content, list) else [merged]:
            entries = source.mapping("<<: *block") | entries
    return Value(entries, key, line)
