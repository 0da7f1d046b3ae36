import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_wheel_holds_every_file_of_the_two_packages_and_nothing_else():
    ignored = shutil.ignore_patterns("__pycache__")
    for name in ("benchbox", "functions"):
        shutil.copytree(ROOT / name, name, ignore=ignored)
    sources = {str(path) for path in Path().rglob("*") if path.is_file()}
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, name)
    build = "from setuptools.build_meta import build_wheel; build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], check=True, capture_output=True)
    [wheel] = Path("dist").glob("benchbox_opt-*-py3-none-any.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = {name.replace("benchbox_functions/", "functions/") for name in archive.namelist()}
    assert {name for name in names if ".dist-info/" not in name} == sources
    assert "benchbox/py.typed" in names
