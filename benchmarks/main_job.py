"""The wall time of the README's main job, from process start to the written report.

    ./run python benchmarks/main_job.py

The first run starts from empty caches and fills them. The others are warm.
"""

import os
import statistics
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

CASE = Path(__file__).parents[1] / "examples" / "s460n-shaft.toml"
WARM_RUNS, TARGET = 5, 20.0

with TemporaryDirectory() as scratch:
    caches = {"XDG_CACHE_HOME": f"{scratch}/cache", "NUMBA_CACHE_DIR": f"{scratch}/numba"}
    seconds = []
    for run in range(1 + WARM_RUNS):
        start = time.perf_counter()
        command = ["notchfx", "verify", CASE, "-o", f"{scratch}/{run}"]
        subprocess.run(command, env=os.environ | caches, check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)

cold, *warm = seconds
median = statistics.median(warm)
print(f"cold caches: {cold:.1f} s")
print(f"warm caches: median {median:.1f} s, from {min(warm):.1f} to {max(warm):.1f} s")
print(f"warm over the target of {TARGET:g} s: {median / TARGET:.2f}")
