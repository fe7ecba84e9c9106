import os
from pathlib import Path

import jax
import pytest

ROOT = Path(__file__).parent.parent

jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_rank_promotion", "raise")
# Compiling is most of the suite's time. Workers and later runs share what has been compiled.
os.environ.setdefault("JAX_COMPILATION_CACHE_DIR", str(ROOT / ".pytest_cache" / "jax"))
jax.config.update("jax_compilation_cache_dir", os.environ["JAX_COMPILATION_CACHE_DIR"])


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is not part of this repository."""
    folder = Path(os.environ.get("JAXRT_REFERENCE_DATA", ROOT.parent / "shared"))
    if not (folder / "reference").is_dir():
        pytest.skip("no reference data: set JAXRT_REFERENCE_DATA to its folder")
    return folder
