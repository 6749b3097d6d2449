"""The cascade: presentation attributes, then style sheets, then style attributes."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from xml.etree.ElementTree import Element

import cssselect2
import tinycss2

Style = Mapping[str, str]
Declarations = tuple[tuple[str, str, bool], ...]  # name, value and whether it is !important

INHERITED = {
    "clip-rule": "nonzero",
    "color": "black",
    "dominant-baseline": "auto",
    "fill": "black",
    "fill-opacity": "1",
    "fill-rule": "nonzero",
    "font-size": "16",
    "marker-start": "none",
    "marker-mid": "none",
    "marker-end": "none",
    "stroke": "none",
    "stroke-dasharray": "none",
    "stroke-dashoffset": "0",
    "stroke-linecap": "butt",
    "stroke-opacity": "1",
    "stroke-width": "1",
    "text-anchor": "start",
    "visibility": "visible",
}
NOT_INHERITED = {
    "clip-path": "none",
    "display": "inline",
    "filter": "none",
    "mask": "none",
    "mask-type": "luminance",
    "opacity": "1",
    "overflow": "hidden",
    "stop-color": "black",
    "stop-opacity": "1",
    "transform": "",
    "transform-origin": "",
}
PROPERTIES = INHERITED | NOT_INHERITED
VARIABLE_PASSES = 3  # for variables that are made of others on the same element
MAX_VALUE_LENGTH = 200  # characters of a value with variables
SHORTHANDS = {"marker": ("marker-start", "marker-mid", "marker-end")}


def declared_styles(root: Element) -> dict[Element, dict[str, str]]:
    """Return the properties that each element sets."""
    matcher = cssselect2.Matcher()
    for sheet in root.iterfind(".//{*}style"):
        _add_rules(matcher, "".join(sheet.itertext()))
    styles = {}
    for wrapper in cssselect2.ElementWrapper.from_xml_root(root).iter_subtree():
        element = wrapper.etree_element
        declared = [one for match in matcher.match(wrapper) for one in match[-1]]
        declared += _declarations(element.get("style", ""))
        style = {key: value.strip() for key, value in element.items() if key in PROPERTIES}
        for name, value, _ in sorted(declared, key=lambda declaration: declaration[2]):
            style.update(dict.fromkeys(SHORTHANDS.get(name, (name,)), value))
        styles[element] = style
    return styles


def written_out(declared: Style, inherited: Style) -> tuple[dict[str, str], Style]:
    """Return an element's properties without variables, and the variables for its children."""
    known, own = inherited, {name: value for name, value in declared.items() if name[:2] == "--"}
    for _ in range(VARIABLE_PASSES if own else 0):
        known = {**known, **{name: _resolved(value, known) for name, value in own.items()}}
    values = (
        (name, _resolved(value, known)) for name, value in declared.items() if name not in own
    )
    return {name: value for name, value in values if value}, known


def _resolved(value: str, variables: Style) -> str:
    """Write out `var()`, and take the light side of `light-dark()`. resvg knows neither."""
    if not re.search(r"var\(|light-dark\(", value, re.IGNORECASE):
        return value
    if len(value) > MAX_VALUE_LENGTH:
        return ""
    parts = []
    for token in tinycss2.parse_component_value_list(value):
        if token.type != "function":
            parts.append(token.serialize())
            continue
        comma = token.arguments.index(",") if "," in token.arguments else len(token.arguments)
        first, rest = map(
            tinycss2.serialize, (token.arguments[:comma], token.arguments[comma + 1 :])
        )
        if token.lower_name == "var":
            parts.append(variables.get(first.strip()) or _resolved(rest, variables))
        elif token.lower_name == "light-dark":
            parts.append(_resolved(first, variables))
        else:
            inner = _resolved(tinycss2.serialize(token.arguments), variables)
            parts.append(f"{token.name}({inner})")
    return "".join(parts).strip()[:MAX_VALUE_LENGTH]


def computed(own: Style, parent: Style) -> dict[str, str]:
    """Return all properties of an element, given its own and its parent's."""
    style = {**parent, **NOT_INHERITED}
    for name, value in own.items():
        if value == "inherit" or (name, value.lower()) == ("color", "currentcolor"):
            style[name] = parent.get(name, "")
        elif value:
            style[name] = value
    return style


def _add_rules(matcher: cssselect2.Matcher, sheet: str) -> None:
    for rule in tinycss2.parse_stylesheet(sheet, True, True):
        if rule.type == "qualified-rule":
            with suppress(cssselect2.SelectorError):  # A viewer skips such a rule too.
                for selector in cssselect2.compile_selector_list(rule.prelude):
                    if selector.pseudo_element is None:
                        declarations = _declarations(tinycss2.serialize(rule.content))
                        matcher.add_selector(selector, declarations)


@lru_cache(maxsize=1024)
def _declarations(text: str) -> Declarations:
    return tuple(
        (
            item.name if item.name.startswith("--") else item.lower_name,
            tinycss2.serialize([token for token in item.value if token.type != "comment"]).strip(),
            item.important,
        )
        for item in tinycss2.parse_declaration_list(text)
        if item.type == "declaration"
    )
