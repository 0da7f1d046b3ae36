"""COCO's post-processing as the tests' oracle. Importing it would download the lists of its archives."""

import atexit
import importlib
import shutil
import tempfile
import warnings
from functools import cache
from unittest import mock


def _no_download(url, *_):
    raise OSError(f"The tests do not download {url}.")


@cache
def cocopp():
    """The module, with empty archives. It keeps the downloader and cache folder of its import."""
    home = tempfile.mkdtemp(prefix="cocopp-")
    atexit.register(shutil.rmtree, home)
    with (
        mock.patch("urllib.request.urlretrieve", _no_download),
        mock.patch("platformdirs.user_cache_dir", return_value=home),
        warnings.catch_warnings(action="ignore"),
    ):
        module = importlib.import_module("cocopp")
    assert module.archiving._urlretrieve is _no_download, "cocopp was imported before, and may go online"
    module.genericsettings.interactive_mode = False  # Or it opens a browser.
    return module
