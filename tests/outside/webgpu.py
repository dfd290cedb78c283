"""WebGPU on wgpu and on Dawn, and Chromium's WebGPU and WebGL."""

import base64
import os
import re
from collections.abc import Iterator
from pathlib import Path

from case import Case, Output, Result, last_line, saving
from packages import from_conda, from_debian, from_npm

INPUTS = Path(__file__).resolve().parent / "inputs"
WORKLOADS = ["compute", "render"]


def wgpu() -> Iterator[Case]:
    """The pygfx engine, on wgpu-py."""
    python = str(from_conda("wgpu", "wgpu-py", "pygfx") / "bin/python")
    for scene in ("lit", "lines", "volume"):
        yield Case(f"wgpu/{scene}", [python, str(INPUTS / "pygfx_scenes.py"), scene],
                   saving("pixels", "via Vulkan"), flags=["--conformance-version", "1.3.0.0"],
                   outliers=0.01)


def judge_script(output: Output) -> Result:
    found = re.search(r"result ([\w+/=]+)", output.text)
    # Chromium brings SwiftShader along, and falls back to it.
    if not found or "swiftshader" in output.text.lower():
        failure = re.search(r"failure .*|.*(?i:swiftshader).*", output.text)
        return Result("fail", last_line(failure[0] if failure else output.text))
    data = base64.b64decode(found[1])
    return Result("pass", data=data) if any(data) else Result("fail", "the result is blank")


def dawn() -> Iterator[Case]:
    module = from_npm("dawn", "webgpu@0.6") / "node_modules/webgpu/index.js"
    for name in WORKLOADS:
        yield Case(f"dawn/{name}", ["node", str(INPUTS / "dawn.mjs"), str(module), name],
                   judge_script, outliers=0.01)


def chromium() -> Iterator[Case]:
    command = [str(from_debian("usr/bin/chromium", "chromium")), "--headless", "--no-first-run",
               "--user-data-dir=profile", "--disable-background-networking", "--disable-sync",
               "--disable-component-update", "--disable-quic", "--enable-logging=stderr",
               "--allow-file-access-from-files", "--enable-features=Vulkan", "--use-angle=vulkan",
               "--enable-unsafe-webgpu", "--ignore-gpu-blocklist", "--disable-vulkan-surface",
               "--no-sandbox" if os.geteuid() == 0 else "--disable-gpu-sandbox"]
    for name in [*WORKLOADS, "webgl"]:
        yield Case(f"chromium/{name}", [*command, f"{(INPUTS / 'page.html').as_uri()}#{name}"],
                   judge_script, outliers=0.01)
