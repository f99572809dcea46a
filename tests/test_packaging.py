import ast
import os
import subprocess
import sys
import zipfile

import pytest
from support import ROOT

import notchfx.verification

LAYERS = ["umat", "meshing", "solver", "postproc", "verification", "app"]


def test_a_wheel_runs_the_main_job_from_its_own_example(tmp_path):
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)  # the wheel is built from the sdist
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        command = [sys.executable, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert python("-c", "import notchfx; print(notchfx.__file__)").startswith(str(tmp_path))
    python("-m", "notchfx", "examples")
    python("-m", "notchfx", "verify", "examples/s460n-shaft.toml", "-o", "results")
    assert "<h1>The unified rule" in (tmp_path / "results" / "report.html").read_text()


@pytest.mark.parametrize(
    ("variables", "leftover", "message"),
    [
        ({"NOTCHFX_PYTHON": "/bin/false"}, False, "no Python 3.12 or newer at /bin/false"),
        ({}, True, "holds other files"),
    ],
)
def test_the_launcher_explains_why_it_cannot_build(tmp_path, variables, leftover, message):
    (folder := tmp_path / "environment").mkdir()
    if leftover:
        (folder / "thesis.tex").touch()
    environment = os.environ | variables | {"NOTCHFX_VENV": str(folder)}
    process = subprocess.run(
        [ROOT / "run", "true"], env=environment, capture_output=True, text=True
    )
    assert process.returncode == 1
    assert message in process.stderr or "needs Linux on x86-64" in process.stderr
    assert (folder / "thesis.tex").exists() == leftover


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    imported = {
        f"{node.module}.{alias.name}" if isinstance(node, ast.ImportFrom) else alias.name
        for path in (ROOT / "notchfx" / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Import | ast.ImportFrom)
        for alias in node.names
    }
    used = {name.split(".")[1] for name in imported if name.startswith("notchfx.")}
    barred = LAYERS[LAYERS.index(layer) + 1 :] + (["umat"] if layer == "meshing" else [])
    assert used
    assert used.isdisjoint(barred)


@pytest.mark.parametrize(
    ("package", "page"), [(notchfx, "reference.md"), (notchfx.verification, "closed-forms.md")]
)
def test_every_public_name_loads_and_is_documented(package, page):
    reference = (ROOT / "docs" / page).read_text()
    for name in package.__all__:
        assert callable(getattr(package, name))
        assert f"`{name}" in reference
