"""Counts the floating-point operations in the timed parts of a benchmark, with Valgrind and objdump.

    python3 benches/count_operations.py peers euler_hex
    python3 benches/count_operations.py rates degrees

Each lane of an addition, product, quotient or root counts 1, and of a multiply-add 2.
Valgrind before 3.23 emulates multiply-adds, and is far slower.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import cache
from pathlib import Path

TIMED = {"peers": "criterion::bencher::Bencher<M>::iter", "rates": "rates::timed"}
ARITHMETIC = re.compile(r" *(\w+):\sv?(add|sub|mul|div|sqrt|hadd|addsub|fn?m(?:add|sub)\w*)([ps])d +(.*)")


def build(bench: str) -> str:
    command = ["cargo", "bench", "--bench", bench, "--no-run", "--message-format", "json"]
    messages = map(json.loads, subprocess.check_output(command).splitlines())
    return str([message["executable"] for message in messages if message.get("executable")][-1])


@cache
def weights(binary: str) -> dict[int, int]:
    """The operations of each instruction, by address."""
    if not Path(binary).exists():
        return {}
    listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", binary], text=True)
    found = (match.groups() for match in map(ARITHMETIC.match, listing.splitlines()) if match)
    return {
        int(address, 16): (2 if name[0] == "f" else 1) * (1 if kind == "s" else 4 if "ymm" in operands else 2)
        for address, name, kind, operands in found
    }


def operations(profile: Path) -> int:
    counts: Counter[tuple[str, int]] = Counter()
    binary, is_call = "", False
    for line in profile.read_text().splitlines():
        if line.startswith("ob="):
            binary = line[3:]
        # The line after `calls=` repeats the cost of the callee.
        elif line.startswith("0x") and not is_call:
            address, count = line.split()
            counts[binary, int(address, 16)] += int(count)
        is_call = line.startswith("calls=")
    return sum(weights(binary).get(address, 0) * count for (binary, address), count in counts.items())


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TIMED:
        sys.exit(__doc__)
    timed = TIMED[sys.argv[1]]
    with tempfile.TemporaryDirectory() as folder:
        options = ["--dump-instr=yes", "--dump-line=no", "--compress-pos=no", "--compress-strings=no"]
        options += [f"--zero-before={timed}", f"--dump-after={timed}", f"--callgrind-out-file={folder}/part"]
        # Without `--bench`, each timed part runs once.
        command = ["valgrind", "--quiet", "--tool=callgrind", *options, build(sys.argv[1]), *sys.argv[2:]]
        subprocess.run(command, check=True, env=os.environ | {"RAYON_NUM_THREADS": "1"})
        for profile in sorted(Path(folder).glob("part.*"), key=lambda path: int(path.suffix[1:])):
            print(f"timed part {profile.suffix[1:]}: {operations(profile):,} operations")


if __name__ == "__main__":
    main()
