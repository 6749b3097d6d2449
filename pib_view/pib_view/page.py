"""What we add to viser's page: a title, styles, the stop key, and dropping files."""

STYLE = """
canvas[data-engine] { background: linear-gradient(#c4d0e2, #f0f3f8); }
.pib-card { margin: 0 .65em .6em; padding: .5em .7em; border-radius: .4em; font-size: .85em;
  line-height: 1.35; background: #f1f3f5; overflow-wrap: anywhere; white-space: pre-line; }
.pib-card b { display: block; font-size: 1.1em; }
.pib-card img { display: block; max-width: 100%; max-height: 11em; margin: .4em auto .1em;
  box-shadow: 0 1px 3px #0004; }
.pib-card progress { display: block; width: 100%; margin-top: .2em; accent-color: #e00073; }
/* The stop button stays in sight when the panel is scrolled. */
.mantine-ScrollArea-content div:has(button .icon-tabler-hand-stop) { overflow: clip !important; }
div:has(> button .icon-tabler-hand-stop) { position: sticky; top: .3em; z-index: 20; }
.pib-hint { background: none; color: #5c636a; padding: 0; }
.pib-good { background: #e6f7ea; }
.pib-warning { background: #fff4d6; }
.pib-error { background: #ffe6e6; color: #8f1414; }
.pib-notice { position: fixed; z-index: 10; top: 1em; left: 1em; max-width: 28em;
  font-size: 1em; box-shadow: 0 2px 10px #0005; pointer-events: none; }
"""

SCRIPT = """
// viser's hotkeys are deaf while a field has the focus, and the stop key must never be.
addEventListener("keydown", (event) => {
  const inField = event.target.matches("input, textarea");
  const closesMenu = event.target.ariaExpanded === "true";
  if (event.key === "Escape" && inField && !closesMenu) {
    document.documentElement.dispatchEvent(new KeyboardEvent("keydown", event));
  }
}, true);

// A dropped file goes to the upload button that is in sight, or else to that of the Draw tab.
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  const files = new DataTransfer();
  for (const file of event.dataTransfer.files) files.items.add(file);
  if (!files.items.length) return;
  event.preventDefault();
  const inSight = () => [...document.querySelectorAll("input[type=file]")]
    .find((input) => input.parentElement.offsetParent);
  if (!inSight()) {
    [...document.querySelectorAll("[role=tab]")].find((tab) => tab.innerText.trim() === "Draw")
      ?.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", bubbles: true }));
  }
  setTimeout(() => Object.assign(inSight(), { files: files.files })
    .dispatchEvent(new Event("change", { bubbles: true })));
});
"""


def customised(page: str) -> str:
    """Return viser's HTML with our additions."""
    ours = f"<title>pib</title><style>{STYLE}</style><script>{SCRIPT}</script>"
    return page.replace("<title>", f"{ours}<title>", 1)
