"""Release 0.2.0 as a peer, and running either version in a process of its own."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT, COMMIT = Path(__file__).parent.parent, "d5fa500"


def unpack(folder):
    """The folder that holds the release's package. It needs a clone with its history."""
    archive = subprocess.check_output(["git", "archive", COMMIT, "jaxrt"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "release", filter="data")
    return folder / "release"


def python(package, folder, *arguments, cache="cache", check=True):
    """What Python prints in `folder`, with jaxrt from `package` and this `cache` of its own."""
    own = {"PYTHONPATH": str(package), "XDG_CACHE_HOME": str(folder / f"{cache}-{package.name}")}
    rest = {name: x for name, x in os.environ.items() if name != "JAX_COMPILATION_CACHE_DIR"}
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, env=rest | own, capture_output=True, text=True)
    assert not (check and done.returncode), done.stderr
    return done.stdout
