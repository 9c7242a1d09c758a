import os
import subprocess
import sys
from pathlib import Path


def test_the_kernels_stay_in_bounds_and_agree_with_plain_readers_on_damaged_input(tmp_path):
    # Its own cache, since numba's does not tell checked code from unchecked.
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_OPT": "0"}
    environment["PYTHONPATH"] = os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])  # for clock_files
    command = [sys.executable, Path(__file__).with_name("fuzzing.py")]
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
