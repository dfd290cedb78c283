"""GTK 4's Vulkan renderer."""

from collections.abc import Iterator
from pathlib import Path

from case import Case, printing, saving
from packages import from_conda

INPUTS = Path(__file__).resolve().parent / "inputs"
DEMOS = ["css_shadows", "css_blendmodes", "fishbowl", "fontrendering", "mask", "path_fill",
         "paintable_animated", "textview"]


def gtk() -> Iterator[Case]:
    prefix = from_conda("gtk", "gtk4>=4.22")
    variables = {"GSK_RENDERER": "vulkan", "GSK_DEBUG": "renderer", "GDK_BACKEND": "x11",
                 "GTK_A11Y": "none", "XDG_DATA_DIRS": f"{prefix}/share:/usr/share"}
    yield Case("gtk/nodes", [f"{prefix}/bin/gtk4-rendernode-tool", "render", "--renderer=vulkan",
                             str(INPUTS / "effects.node"), "nodes.png"],
               saving("nodes.png"), variables)
    for demo in DEMOS:
        yield Case(f"gtk/{demo}", [f"{prefix}/bin/gtk4-demo", f"--run={demo}", "--autoquit"],
                   printing("Using renderer 'GskVulkanRenderer'"), variables)
