"""In a process of its own, since a test runner has threads."""

import json
import os
import subprocess
import sys

import pytest

SCRIPT = """
import json, os, signal, threading, time, warnings
from concurrent.futures import ThreadPoolExecutor
from clockarray.report.second_core import both

me, seen = os.getpid(), {}
def elsewhere():
    return os.getpid() != me
def dies_elsewhere():
    return os.kill(os.getpid(), signal.SIGKILL) if elsewhere() else "again"
def fails():
    raise KeyError

seen["plain"] = both(elsewhere, elsewhere)
seen["large"] = len(both(int, lambda: bytes(10**7))[1])
seen["killed"] = both(int, dies_elsewhere)[1]
with warnings.catch_warnings(record=True) as caught:
    both(int, lambda: warnings.warn("from there", UserWarning))
seen["warned"] = [str(each.message) for each in caught]
for name, work in {"error there": (int, fails), "error here": (fails, lambda: time.sleep(600))}.items():
    try:
        both(*work)
    except KeyError:
        seen[name] = "raised"
try:
    os.wait()
except ChildProcessError:
    seen["children"] = 0
pool = ThreadPoolExecutor(1)
pool.submit(int).result(), time.sleep(0.2)
seen["with an idle pool"] = both(elsewhere, elsewhere)
busy = pool.submit((done := threading.Event()).wait)
time.sleep(0.2)
seen["with a busy pool"] = both(elsewhere, elsewhere)
done.set(), busy.result()
threading.Thread(target=time.sleep, args=[600], daemon=True).start()
seen["with a thread"] = both(elsewhere, elsewhere)
print(json.dumps(seen))
"""


@pytest.mark.skipif(sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores on Linux")
def test_a_copy_helps_where_that_is_safe_and_nothing_is_lost_or_left_when_it_fails():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=120, check=True)
    assert json.loads(done.stdout) == {
        "plain": [False, True],
        "large": 10**7,
        "killed": "again",
        "warned": ["from there"],
        "error there": "raised",
        "error here": "raised",
        "children": 0,
        "with an idle pool": [False, True],
        "with a busy pool": [False, False],
        "with a thread": [False, False],
    }
