"""What we add to viser's page: a title, the styles of our cards, and dropping files."""

STYLE = """
.pib-card { margin: 0 .65em .6em; padding: .5em .7em; border-radius: .4em; font-size: .85em;
  line-height: 1.35; background: #f1f3f5; overflow-wrap: anywhere; white-space: pre-line; }
.pib-card b { display: block; font-size: 1.1em; }
.pib-card img { display: block; max-width: 100%; max-height: 11em; margin: .4em auto .1em;
  box-shadow: 0 1px 3px #0004; }
.pib-card progress { display: block; width: 100%; margin-top: .2em; accent-color: #e00073; }
.pib-hint { background: none; color: #5c636a; padding: 0; }
.pib-good { background: #e6f7ea; }
.pib-warning { background: #fff4d6; }
.pib-error { background: #ffe6e6; color: #8f1414; }
"""

# A dropped file goes to the upload button that is in sight, as if it had been chosen there.
SCRIPT = """
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  const inputs = [...document.querySelectorAll("input[type=file]")];
  const input = inputs.find((each) => each.parentElement.offsetParent) ?? inputs[0];
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
});
"""


def customised(page: str) -> str:
    ours = f"<title>pib</title><style>{STYLE}</style><script>{SCRIPT}</script>"
    return page.replace("<title>", f"{ours}<title>", 1)
