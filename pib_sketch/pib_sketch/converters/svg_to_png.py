"""Render an SVG with resvg. The arguments are font files."""

import os
import sys

import resvg_py

FAMILIES = ("font", "serif", "sans_serif", "cursive", "fantasy", "monospace")


def rendered(svg: str, font_files: list[str]) -> bytes:
    """Return a PNG. Every `href` in the SVG must be an id in it or embedded data."""
    fonts = {f"{kind}_family": "Noto Sans" for kind in FAMILIES}
    return resvg_py.svg_to_bytes(
        svg,
        dpi=96,
        languages=["en"],
        resources_dir=os.devnull,
        skip_system_fonts=True,
        font_files=font_files,
        **fonts,  # type: ignore[arg-type]
    )


if __name__ == "__main__":
    sys.stdout.buffer.write(rendered(sys.stdin.buffer.read().decode(), sys.argv[1:]))
