"""The cascade: presentation attributes, then style sheets, then style attributes."""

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
    "opacity": "1",
    "overflow": "hidden",
    "stop-color": "black",
    "transform": "",
    "transform-origin": "",
}
PROPERTIES = INHERITED | NOT_INHERITED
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


def computed(own: Style, parent: Style) -> dict[str, str]:
    """Return all properties of an element, given its own and its parent's."""
    style = {**parent, **NOT_INHERITED}
    for name, value in own.items():
        if value == "inherit" or (name, value.lower()) == ("color", "currentcolor"):
            style[name] = parent.get(name, "")
        elif value.startswith("var("):
            variable, _, fallback = value[4:-1].partition(",")
            inherited = parent.get(variable.strip(), fallback.strip() or style.get(name, ""))
            style[name] = own.get(variable.strip(), inherited)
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
