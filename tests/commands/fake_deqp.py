"""Stands in for deqp-vk. Its cases are in suite.txt, and a case does what its last word says."""

import os
import signal
import sys
import time
from pathlib import Path


def say(text):
    print(text, flush=True)


def note(text):
    with open("diary.txt", "a") as diary:
        print(text, file=diary)


def run_case(name):
    action = name.rsplit(".", 1)[1]
    if action == "vanish":
        return
    if action == "unbuildable":
        sys.exit("cannot build the group")
    say(f"\nTest case '{name}'..")
    note(name)
    if action == "crash":
        print("driver: last words", file=sys.stderr, flush=True)
        os.kill(os.getpid(), signal.SIGSEGV)
    if action == "exit":
        sys.exit(0)
    while action == "hang" or (action == "gate" and not Path("open").exists()):
        say("still here")
        time.sleep(0.05)
    if action == "noisy":
        sys.stdout.buffer.write(b"\xff\x00<&\"\x1b" * 50000 + b"\n")
    if action == "environment":
        say(f"  Fail ({os.environ['VK_DRIVER_FILES']} {os.environ.get('TANDEM_DEVICES')})")
        return
    say({"fail": "  Fail (wrong <image> & \"more\"\non two lines)", "noisy": "  Fail (noise)",
         "unsupported": "  NotSupported (no such feature)", "warn": "  QualityWarning (blurry)",
         "lost": "  DeviceLost (gone)"}.get(action, "  Pass (fine)"))
    if action == "lost":
        sys.exit("ABORTED!")
    if action == "teardown":
        os.abort()


def main():
    flags = dict(word.split("=", 1) for word in sys.argv[1:])
    suite = Path("suite.txt").read_text().split()
    say("dEQP Core starting..")
    if flags.get("--deqp-runmode") == "stdout-caselist":
        note("listed")
        say("GROUP: dEQP-VK.group\n" + "\n".join(f"TEST: {name}" for name in suite))
        return
    wanted = set(Path(flags["--deqp-caselist-file"]).read_text().split())
    for name in suite:
        if name in wanted:
            run_case(name)
    say("\nDONE!")


main()
