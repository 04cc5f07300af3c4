"""RDFA installed outside the checkout. Its dependencies are borrowed from here, so no network is needed."""

import json
import os
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser import driver

SHIPPED = ["app.py", "pages", "rdfa_core", ".streamlit", "pyproject.toml", "README.md", ".gitignore"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_the_installed_command_serves_and_fits(route, visit, truth, tmp_path):
    project, home = tmp_path / "project", tmp_path / "environment"
    project.mkdir()
    for name in SHIPPED:
        (shutil.copytree if (driver.ROOT / name).is_dir() else shutil.copy)(driver.ROOT / name, project / name)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", cwd=project)  # by way of the source archive
        target = next((project / "dist").glob("*.whl"))
    else:
        author = ["-c", "user.name=RDFA", "-c", "user.email=rdfa@localhost", "-c", "commit.gpgsign=false"]
        for words in (["init"], ["add", "."], [*author, "commit", "-m", "Snapshot"]):
            run("git", *words, cwd=project)
        target = f"git+{project.as_uri()}"

    venv.create(home)
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    python, command = (Path(paths["scripts"], name) for name in ("python", "rdfa"))
    alone = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": ""}}
    run(
        python,
        "-m",
        "pip",
        "install",
        "--no-index",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        target,
        **alone,
    )
    shutil.rmtree(project)
    assert run(python, "-c", "import rdfa_core; print(rdfa_core.__file__)", **alone).startswith(str(home))

    truth.frame.to_csv(tmp_path / "data.csv")
    assert "s_j = 1.000" in run(command, "fit", "data.csv", **alone)
    assert json.loads(run(command, "fit", "data.csv", "--json", **alone))["r"] == 2
    with driver.server([command], cwd=tmp_path, RDFA_DATA_DIR="", PYTHONPATH="") as (url, process):
        expect(visit(url).headline).to_contain_text("3 factors drive")
        listening = {item.laddr.ip for item in psutil.Process(process.pid).net_connections() if item.status == "LISTEN"}
        assert listening and listening <= {"127.0.0.1", "::1"}
