"""Prints how many test cases passed and failed in the logs of `meson test`.

Meson counts programs. Those that use Catch2 or unittest hold many cases, and say how many.
"""

import json
import re
import sys
from collections import Counter
from pathlib import Path


def catch2_cases(output: str) -> Counter[str]:
    if found := re.search(r"^All tests passed \(.* in (\d+) test cases?\)", output, re.M):
        return Counter(passed=int(found[1]))
    if found := re.search(r"^test cases:.*", output, re.M):
        counts = re.findall(r"\| +(\d+) (passed|skipped|failed(?! as))", found[0])
        return Counter({outcome: int(count) for count, outcome in counts})
    return Counter()


def unittest_cases(output: str) -> Counter[str]:
    found = re.search(r"^Ran (\d+) tests? in .*\n\n(.*)", output, re.M)
    if not found:
        return Counter()
    # The closing line counts each failed subtest; the headings tell which cases they belong to.
    failed = len(set(re.findall(r"^(?:FAIL|ERROR): (\w+ \([\w.]+\))", output, re.M)))
    skipped = sum(int(count) for count in re.findall(r"skipped=(\d+)", found[2]))
    return Counter(passed=max(int(found[1]) - failed - skipped, 0), failed=failed, skipped=skipped)


def program_cases(result: str, output: str) -> Counter[str]:
    if result == "SKIP":
        return Counter(skipped=1)
    output = re.sub(r"\x1b\[[0-9;]*m", "", output)
    cases = catch2_cases(output) or unittest_cases(output)
    if result in ("OK", "EXPECTEDFAIL"):
        return cases or Counter(passed=1)
    # A crash or a time-out is a failure that the program could not count.
    cases["failed"] = max(cases["failed"], 1)
    return cases


def main() -> None:
    total: Counter[str] = Counter()
    logs = "".join(Path(log).read_text(encoding="utf-8") for log in sys.argv[1:])
    for line in logs.splitlines():
        program = json.loads(line)
        output = "\n".join(program.get(stream) or "" for stream in ("stdout", "stderr"))
        total += program_cases(program["result"], output)
    skipped = f", {total['skipped']} skipped" if total["skipped"] else ""
    print(f"{total['passed']} passed, {total['failed']} failed{skipped}")


if __name__ == "__main__":
    main()
