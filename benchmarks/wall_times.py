"""The wall time of two whole commands, from process start to the written report.

    ./run python benchmarks/wall_times.py

Each first run starts from empty caches and fills them. The others are warm.
"""

import os
import shutil
import statistics
import subprocess
import time
from pathlib import Path
from tempfile import TemporaryDirectory

EXAMPLES = Path(__file__).parents[1] / "examples"
WARM_RUNS = 5
#: The command, its case, and its target in seconds.
JOBS = (("verify", "s460n-shaft.toml", 20.0), ("calibrate", "one-polymer.toml", 15.0))

for command, case, target in JOBS:
    with TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(EXAMPLES, Path(scratch, "examples")))
        first_series = (folder / "polymers.toml").read_text().split("[[calibration.series]]")[:2]
        (folder / "one-polymer.toml").write_text("[[calibration.series]]".join(first_series))
        caches = {"XDG_CACHE_HOME": f"{scratch}/cache", "NUMBA_CACHE_DIR": f"{scratch}/numba"}
        seconds = []
        for run in range(1 + WARM_RUNS):
            start = time.perf_counter()
            line = ["notchfx", command, folder / case, "-o", f"{scratch}/{run}"]
            subprocess.run(line, env=os.environ | caches, check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
    cold, *warm = seconds
    median = statistics.median(warm)
    print(
        f"{command}: empty caches {cold:.1f} s; warm median {median:.1f} s, from {min(warm):.1f} "
        f"to {max(warm):.1f} s, which is {median / target:.2f} of the target of {target:g} s"
    )
