"""FFmpeg's Vulkan filters and codecs, and mpv."""

import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from case import Case, Output, Result, last_line, saving
from packages import from_conda, from_debian, lavapipe_variables

INPUTS = Path(__file__).resolve().parent / "inputs"
PATTERN = "testsrc2=size=320x240:rate=5:duration=1"
FILTERS = [
    "avgblur_vulkan", "bwdif_vulkan", "chromaber_vulkan=dist_x=4:dist_y=2", "flip_vulkan",
    "gblur_vulkan=sigma=2", "hflip_vulkan", "interlace_vulkan", "nlmeans_vulkan=r=5",
    "libplacebo=w=480:h=360:upscaler=ewa_lanczos:deband=0:dithering=none", "scale_vulkan=200:150",
    "transpose_vulkan", "v360_vulkan=input=e:output=flat", "vflip_vulkan",
]
FILTERS_OF_TWO = ["blend_vulkan=all_mode=multiply", "overlay_vulkan=x=40:y=30",
                  "xfade_vulkan=transition=wipeleft:duration=0.6"]
DETECTORS = ["blackdetect_vulkan=d=0.1", "scdet_vulkan"]
CODECS = {"ffv1": ("ffv1_vulkan", "ffv1", "yuv444p"),
          "prores": ("prores_ks_vulkan", "prores_ks", "yuv422p10")}


def judge_detector(output: Output) -> Result:
    found = re.findall(r"black_(?:start|end): ?[\d.]+|lavfi.scd.time: [\d.]+", output.text)
    if output.status != 0 or not found:
        return Result("fail", last_line(output.text))
    return Result("pass", data=" ".join(found).encode())


def ffmpeg() -> Iterator[Case]:
    program = f"'{from_conda('ffmpeg', 'ffmpeg=9')}/bin/ffmpeg' -nostdin -hide_banner -nostats"
    on_vulkan = f"{program} -init_hw_device vulkan=gpu -filter_hw_device gpu"
    source = f"-f lavfi -i {PATTERN}"
    save = "-pix_fmt yuv444p -f rawvideo frames"

    def case(name: str, script: str) -> Case:
        return Case(f"ffmpeg/{name}", ["sh", "-c", script], saving("frames"))

    for layout in ("yuv420p", "rgba"):
        upload, download = f"format={layout},hwupload", f"hwdownload,format={layout}"
        graphs = {step: f"{upload},{step},{download}" for step in FILTERS}
        graphs |= {step: f"{upload},split[a][b];[b]hflip_vulkan[c];[a][c]{step},{download}"
                   for step in FILTERS_OF_TWO}
        for step, graph in graphs.items():
            yield case(f"{step.split('=')[0]}/{layout}",
                       f"{on_vulkan} {source} -filter_complex '{graph}' {save}")
    yield case("color_vulkan", f"{on_vulkan} -filter_complex 'color_vulkan=c=orange:s=64x64:"
                               f"format=yuv420p,hwdownload,format=yuv420p' -frames 2 {save}")
    for step in DETECTORS:
        graph = f"color=black:320x240:5:1[a];[a][0][0]concat=3,format=yuv420p,hwupload,{step}"
        script = f"{on_vulkan} {source} -filter_complex '{graph},hwdownload,format=yuv420p' "
        yield Case(f"ffmpeg/{step.split('=')[0]}", ["sh", "-c", script + "-f null -"],
                   judge_detector, outliers=0)
    for name, (on_gpu, on_cpu, layout) in CODECS.items():
        yield case(f"{name}/encode",
                   f"{on_vulkan} {source} -vf format={layout},hwupload -c:v {on_gpu} coded.mkv && "
                   f"{program} -i coded.mkv {save}")
        yield case(f"{name}/decode",
                   f"{program} {source} -pix_fmt {layout} -c:v {on_cpu} -level 3 coded.mkv && "
                   f"{on_vulkan} -hwaccel vulkan -hwaccel_output_format vulkan -i coded.mkv "
                   f"-vf hwdownload,format={layout} {save}")


def mpv() -> Iterator[Case]:
    program = str(from_debian("usr/bin/mpv", "mpv"))
    # mpv takes a CPU device only by its whole name.
    listing = subprocess.run([program, "--vulkan-device=help"], capture_output=True, text=True,
                             env={**os.environ, **lavapipe_variables()}).stdout
    by_name = [f"--vulkan-device={name}" for name in re.findall("'(llvmpipe.*)'", listing)]
    for output in ("gpu", "gpu-next"):
        for scaler in ("bilinear", "ewa_lanczossharp"):
            yield Case(f"mpv/{output}/{scaler}",
                       [program, "--no-config", f"--vo={output}", "--gpu-api=vulkan", "--gpu-sw",
                        f"--scale={scaler}", "--geometry=480x360", "--keep-open", "--osd-level=0",
                        "--osc=no", "--screenshot-high-bit-depth=no",
                        f"--script={INPUTS}/screenshot.lua", f"av://lavfi:{PATTERN}"],
                       saving("window.png", f"VO: [{output}]"), lavapipe_arguments=by_name)
