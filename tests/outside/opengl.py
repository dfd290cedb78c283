"""OpenGL on Debian's Zink: piglit and glmark2."""

import ast
import gzip
import hashlib
import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from case import Case, Output, Result, last_line
from packages import from_debian

ZINK = {"MESA_LOADER_DRIVER_OVERRIDE": "zink", "GALLIUM_DRIVER": "zink",
        "MESA_SHADER_CACHE_DISABLE": "true"}
# Zink has two paths, which emit different SPIR-V. The first takes only a CPU device, and the
# second none, so lavapipe always runs on the first.
SOFTWARE = ZINK | {"LIBGL_ALWAYS_SOFTWARE": "1"}
KOPPER = ZINK | {"LIBGL_KOPPER_DRI2": "1"}
AS_CPU = ["--device-type", "cpu"]


def judge_piglit(output: Output) -> Result:
    verdicts = re.findall(r'^PIGLIT: \{"result": "(\w+)"', output.text, re.M)
    if not verdicts:
        return Result("fail", last_line(output.text))
    reason = last_line(re.sub(r"^(PIGLIT|tandem):.*", "", output.text, flags=re.M))
    status = "pass" if verdicts[-1] == "warn" else verdicts[-1]
    return Result(status, "" if status == "pass" else reason)


def piglit_command(root: Path, test: ElementTree.Element) -> list[str]:
    options = {entry.attrib["name"]: ast.literal_eval(entry.attrib["value"])
               for entry in test.iter("option")}
    kind = test.attrib["type"]
    if kind == "asm_parser":
        return [str(root / "bin/asmparsertest"), options["type_"], str(root / options["filename"])]
    program, *arguments = options["command"]
    if kind != "gl":
        arguments[0] = str(root / ("tests" if kind == "gl_builtin" else "") / arguments[0])
    if kind != "glsl_parser":
        arguments += ["-auto", "-fbo"] if options["run_concurrent"] else ["-auto"]
    return [str(root / "bin" / program), *arguments]


def piglit(count: int | None, seed: int) -> Iterator[Case]:
    """The quick profile, or a sample of it. A larger sample contains a smaller one."""
    root = from_debian("usr/lib/*/piglit", "piglit")
    tests = [test for profile in ElementTree.parse(root / "tests/quick.meta.xml").getroot()
             for test in ElementTree.fromstring(
                 gzip.decompress((root / f"tests/{profile.text}.xml.gz").read_bytes()))]
    tests.sort(key=lambda test: hashlib.sha256(f"{seed} {test.attrib['name']}".encode()).digest())
    variables = SOFTWARE | {"PIGLIT_SOURCE_DIR": str(root), "PIGLIT_PLATFORM": "mixed_glx_egl"}
    for test in tests[:count]:
        own = {entry.attrib["name"]: entry.attrib["value"] for entry in test.iter("env")}
        yield Case("piglit/" + test.attrib["name"].replace(" ", "_"), piglit_command(root, test),
                   judge_piglit, variables | own, AS_CPU)


def judge_glmark2(output: Output) -> Result:
    scenes = re.findall(r"^\[\w+\] .*", output.text, re.M)
    bad = [scene for scene in scenes if not re.search("FPS: |Validation: (Succ|Unkn)", scene)]
    if output.status != 0 or "zink" not in output.text or not scenes or bad:
        return Result("fail", bad[0] if bad else last_line(output.text))
    return Result("pass")


def glmark2() -> Iterator[Case]:
    program = str(from_debian("usr/bin/glmark2", "glmark2-x11"))
    for path, variables in (("software", SOFTWARE), ("kopper", KOPPER)):
        flags = AS_CPU if path == "software" else []
        # The timed run lasts long enough for its shaders to be optimised.
        for name, arguments in (("validate", ["--validate"]), ("run", ["-b", ":duration=0.4"])):
            yield Case(f"glmark2/{path}/{name}", [program, *arguments], judge_glmark2, variables,
                       flags, SOFTWARE)
