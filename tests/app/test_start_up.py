"""The work that a command does ahead on a spare core changes nothing that it gives."""

import math
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import pytest
from matplotlib.image import imread

import notchfx
from notchfx.app.report.plots import cutaway
from notchfx.app.report.plots.panels import panels
from notchfx.app.report.plots.pictures import data_uri
from notchfx.runtime.child_process import ChildProcess, with_spare_process
from notchfx.runtime.spreading import with_spare_core
from notchfx.runtime.threads import map_in_threads

EXAMPLE = Path(__file__).parents[2] / "examples/s460n-shaft.toml"
RULE_WITH_FATIGUE = """
import sys, notchfx
from notchfx.analysis.precompiling import FATIGUE, RULES, compiling_ahead
from notchfx.approximations.rules.unified import follow
from notchfx.postproc.fatigue import planes
from notchfx.umat.kernels import compiling

case = notchfx.load_case(sys.argv[1])
kt = {"s22": 2.4, "s33": 0.6, "s23": 1.5}
case = notchfx.load_case(case.model_dump(exclude_none=True) | {"approximation": {"kt": kt}})
with compiling_ahead(RULES, FATIGUE):
    life = notchfx.notch(case).fatigue["unified"].criteria["fatemi-socie"].life
assert not compiling.BEFORE_COMPILING
print(life, sum(len(kernel.stats.cache_misses) for kernel in (follow, planes.search)))
"""


@pytest.mark.slow
def test_a_child_compiles_the_kernels_that_the_job_needs(tmp_path):
    def life_and_misses(**variables):
        line = [sys.executable, "-c", RULE_WITH_FATIGUE, EXAMPLE]
        return subprocess.check_output(line, env=os.environ | variables, text=True).split()

    life, misses = life_and_misses(NUMBA_CACHE_DIR=str(tmp_path))
    assert misses == "0"
    assert life == life_and_misses()[0]


@pytest.mark.slow
def test_a_prepared_renderer_draws_what_a_new_one_does():
    mesh = notchfx.load_case(EXAMPLE).part(("axial",)).mesh
    red = np.tile([1.0, 0.0, 0.0], (len(mesh.cells), 1))
    image, problem = cutaway.render_cutaway(mesh, red, 20.0)
    if problem:
        pytest.skip(f"there is no OpenGL: {problem}")
    assert (image == [255, 0, 0]).all(axis=2).mean() > 0.05  # the cut faces, which are unlit
    with with_spare_process() as child:
        child.submit(cutaway.prepare_renderer).result()
        assert np.array_equal(cutaway.render_cutaway(mesh, red, 20.0)[0], image)


def test_a_child_reports_each_failure_and_outlives_no_job():
    with ChildProcess() as child:
        assert child.submit(print, "no answer").result() is None
        with pytest.raises(OSError, match="ValueError"):
            child.submit(math.sqrt, -1).result()
        assert child.submit(os.getpid).result() == child.process.pid
        child.submit(time.sleep, 1000)
    assert not child.is_alive
    before = signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # as Gmsh leaves it
    with ChildProcess() as child:
        calls = [child.submit(os._exit, 7), child.submit(int), child.submit(int)]
        assert [str(call.exception()) for call in calls] == ["exit code 7"] * 3
    signal.signal(signal.SIGPIPE, before)


@pytest.mark.parametrize("is_lost", [False, True])
def test_tasks_are_shared_with_the_spare_core_and_none_is_lost_with_it(is_lost):
    in_child = "os._exit(1)" if is_lost else "os.getpid()"
    task = f"(time.sleep(0.02) or os.getpid() if os.getpid() == {os.getpid()} else {in_child})"
    task = f"(lambda os, time: {task})(__import__('os'), __import__('time'))"
    with with_spare_process() as child:
        child.submit(int).result()
        found = sorted(with_spare_core(eval, [task] * 8))
    assert [index for index, _ in found] == list(range(8))
    assert {pid for _, pid in found} == {os.getpid(), os.getpid() if is_lost else child.process.pid}


def test_the_spare_core_works_while_this_process_prepares():
    def wait_for_all():
        child.submit(int).result()  # its calls run in turn

    with with_spare_process() as child:
        task = "__import__('os').getpid()"
        assert dict(with_spare_core(eval, [task] * 3, wait_for_all)) == dict.fromkeys(
            range(3), child.process.pid
        )


def test_threads_keep_the_order_and_stop_at_a_failure():
    assert map_in_threads(lambda n: time.sleep(n % 3 / 1000) or -n, range(20)) == [
        *range(0, -20, -1)
    ]
    begun = []
    with pytest.raises(ZeroDivisionError):
        map_in_threads(lambda n: begun.append(n) or time.sleep(0.01 / (n != 1)), range(1000))
    assert len(begun) < 1000


@pytest.mark.slow
def test_a_report_has_the_same_pictures_with_a_spare_core(tmp_path):
    def pictures(threads):
        line = [sys.executable, "-m", "notchfx", "run", EXAMPLE, "-o", tmp_path / threads]
        subprocess.run(line, env=os.environ | {"OMP_NUM_THREADS": threads}, check=True)
        page = (tmp_path / threads / "report.html").read_text()
        found = re.findall(r'<img src="([^"]+)"', page)
        return [imread(urlopen(uri)) for uri in found]

    shared, alone = pictures("2"), pictures("1")
    assert len(alone) == 8
    assert all(np.abs(a - b).mean() < 1e-3 for a, b in zip(shared, alone, strict=True))


@pytest.mark.slow
def test_a_calibration_is_the_same_with_a_spare_core(tmp_path):
    shutil.copy(EXAMPLE.with_name("polymer-tests.csv"), tmp_path)
    first = EXAMPLE.with_name("polymers.toml").read_text().split("[[calibration.series]]")[:2]
    (case := tmp_path / "c.toml").write_text("[[calibration.series]]".join(first))

    def series(threads):
        line = [sys.executable, "-m", "notchfx", "calibrate", case]
        variables = os.environ | {"OMP_NUM_THREADS": threads}
        subprocess.run([*line, "-o", tmp_path / threads], env=variables, check=True)
        return np.genfromtxt(tmp_path / threads / "sed-curves.csv", delimiter=",", skip_header=1)

    assert series("2") == pytest.approx(series("1"), rel=1e-10, nan_ok=True)


@pytest.mark.parametrize(("place", "is_wider"), [(0.5, False), (0.98, True)])
def test_a_picture_loses_nothing_that_passes_its_figure(place, is_wider):
    figure, _ = panels(1)
    figure.text(place, 0.5, "a long remark at the edge")
    with urlopen(data_uri(figure)) as picture:
        assert (imread(picture).shape[1] > 11 * 150 + 100) == is_wider
