"""The Python blocks of the manual and the notebooks, for `make examples`."""

import os
import re
import runpy
from pathlib import Path

import jax
import matplotlib.pyplot as plt
import pytest

ROOT = Path(__file__).parent.parent
BLOCK = re.compile(r"^```python\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
# These solve enough columns to be worth optimising.
LONG = {"dang_2019", "energy_budget", "sea_ice_brdf", "training"}
NOTEBOOKS = [
    pytest.param(path, marks=[pytest.mark.optimised] * (path.stem in LONG))
    for path in sorted(ROOT.glob("notebooks/*.py"))
]


@pytest.fixture
def as_a_user(tmp_path, monkeypatch):
    plt.switch_backend("agg")
    data = Path(os.environ.get("JAXRT_REFERENCE_DATA", ROOT.parent / "shared"))
    monkeypatch.setenv("JAXRT_REFERENCE_DATA", str(data.resolve()))
    monkeypatch.chdir(tmp_path)
    with jax.numpy_rank_promotion("allow"):
        yield
    plt.close("all")
    jax.config.update("jax_enable_x64", True)


@pytest.mark.example
@pytest.mark.parametrize("notebook", NOTEBOOKS, ids=lambda x: x.name)
def test_a_notebook_runs(as_a_user, notebook):
    runpy.run_path(str(notebook), run_name="__main__")


@pytest.mark.example
@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda x: x.name
)
def test_a_page_runs(as_a_user, page):
    jax.config.update("jax_enable_x64", False)
    code = "\n".join(BLOCK.findall(page.read_text("utf-8")))
    exec(compile(code, page.name, "exec"), {"__name__": "__main__"})


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
