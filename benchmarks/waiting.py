"""How long a user waits: whole processes on the real week, beside gnssanalysis doing no more than reading it."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.timing import DATA

FILES = sorted(DATA.glob("igs-week-1997/igs*.Z"))
PEER = "import sys; from gnssanalysis.gn_io.clk import read_clk; [read_clk(name) for name in sys.argv[1:]]"


def seconds(*arguments: object, cache: Path) -> float:
    start, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    subprocess.run([sys.executable, *map(str, arguments)], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        cache, run = Path(name, "cache"), ("-m", "clockarray", "run", *FILES, "-o", Path(name, "out"))
        first = seconds(*run, cache=cache)
        commands = {
            "gnssanalysis reads the week": ("-c", PEER, *FILES),
            "run": run,
            "run --no-report": (*run, "--no-report"),
            "--help": ("-m", "clockarray", "--help"),
        }
        rounds = [[seconds(*command, cache=cache) for command in commands.values()] for _ in range(3)]
    best = dict(zip(commands, map(min, *rounds), strict=True)) | {"run, the first time": first}
    for label, taken in best.items():
        print(f"{label:30}{taken:6.2f} s{taken / best['gnssanalysis reads the week']:6.2f}")
