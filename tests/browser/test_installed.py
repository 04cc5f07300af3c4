"""RDFA installed outside the checkout. Its dependencies are borrowed from here, so no network is needed."""

import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path
from urllib.parse import urlsplit

import psutil
from playwright.sync_api import expect

from tests.browser import driver

SHIPPED = ["app.py", "pages", "rdfa_core", ".streamlit", "pyproject.toml", "README.md", ".gitignore"]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def install(target, home):
    """Into a new environment at ``home``. Gives the folders of its commands and of the package."""
    venv.create(home)
    paths = sysconfig.get_paths("venv", {"base": home, "platbase": home})
    Path(paths["purelib"], "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed", "--no-compile"]
    run(Path(paths["scripts"], "python"), "-m", "pip", "install", *offline, target, cwd=home)
    return Path(paths["scripts"]), Path(paths["purelib"], "rdfa_core")


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_wheel_and_git_install_the_same_command_which_serves_and_fits(visit, truth, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "")
    (project := tmp_path / "project").mkdir()
    for name in SHIPPED:
        (shutil.copytree if (driver.ROOT / name).is_dir() else shutil.copy)(driver.ROOT / name, project / name)
    author = ["-c", "user.name=RDFA", "-c", "user.email=rdfa@localhost", "-c", "commit.gpgsign=false"]
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "Snapshot"]):
        run("git", *words, cwd=project)
    run(sys.executable, "-m", "build", "--no-isolation", cwd=project)  # by way of the source archive
    scripts, package = install(next((project / "dist").glob("*.whl")), tmp_path / "wheel")
    git_scripts, git_package = install(f"git+{project.as_uri()}", tmp_path / "git")
    assert contents(git_package) == contents(package) and contents(git_scripts).keys() == contents(scripts).keys()
    shutil.rmtree(project)

    locate = "from importlib.util import find_spec; print(find_spec('rdfa_core').origin)"
    assert run(scripts / "python", "-c", locate, cwd=tmp_path).startswith(str(package))
    truth.frame.to_csv(tmp_path / "data.csv")
    assert "r = 2, by the" in (printed := run(scripts / "rdfa", "fit", "data.csv", cwd=tmp_path))
    assert "s_j = 1.000" in printed
    with driver.server([scripts / "rdfa"], cwd=tmp_path, RDFA_DATA_DIR="") as (url, process):
        visitor = visit(url, "factors")  # a deep link, as a fresh server's first request
        expect(visitor.headline).to_contain_text("3 factors drive")
        assert urlsplit(visitor.page.url).path == "/factors" and visitor.page.get_by_role("dialog").count() == 0
        listening = {item.laddr.ip for item in psutil.Process(process.pid).net_connections() if item.status == "LISTEN"}
        assert listening and listening <= {"127.0.0.1", "::1"}
