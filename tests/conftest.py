import os
from pathlib import Path

import pytest

# Compiled code is shared by all tests, and kept apart from the user's own.
os.environ.setdefault("BENCHBOX_CACHE", str(Path(__file__).parent.parent / ".pytest_cache" / "benchbox"))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
