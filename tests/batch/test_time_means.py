"""Means over the suns of a day or a month, against a sum over every few minutes."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import jaxrt
from jaxrt import Status, datasets
from jaxrt.scene.cells import local_suns

SOLVER = jaxrt.DeltaEddington()
MARCH = np.array(["2005-03-01", "2005-04-01"], "M8[s]")


def every_few_minutes(start, end, latitude, longitude):
    """The cosine of the zenith angle, or 0 at night, and the inverse square of the distance."""
    moments = start + (end - start) * ((np.arange(14_880) + 0.5) / 14_880)
    sun = jaxrt.sun_position(moments, latitude, longitude)
    return np.cos(np.radians(sun.zenith_deg)).clip(0), np.asarray(sun.distance_au) ** -2


@pytest.mark.parametrize(
    ("start", "end", "latitude", "longitude"),
    [
        (*MARCH, 75, 0),
        (*MARCH, 75, 180),
        (*MARCH, 90, 0),
        ("2020-02-01", "2020-03-01", 78, 15),
        ("2020-04-15", "2020-04-16", 70, -150),
        ("2020-06-21T03", "2020-06-21T09", 60, 0),
        ("2020-01-01", "2021-01-01", -70, 300),
        ("2020-06-21T09", "2020-06-21T09", 60, 0),
    ],
)
def test_four_suns_stand_for_an_interval(start, end, latitude, longitude):
    start, end = np.array([start, end], "M8[s]")
    state = {"time": start, "time_end": end, "latitude": latitude, "longitude": longitude}
    suns = local_suns({name: np.array([x]) for name, x in state.items()}, has_means=True)
    cosine, weight = every_few_minutes(start, end, latitude, longitude)
    mu0 = np.cos(np.radians(suns.zenith_deg))
    # The light at the top, and a beam under clear air.
    for depth in (0, 0.15):
        expected = (weight * cosine * np.exp(-depth / cosine.clip(1e-9))).mean()
        assert_allclose((suns.weight * mu0 * np.exp(-depth / mu0)).sum(), expected, rtol=5e-3)


@pytest.fixture(scope="module")
def march():
    time = xr.Variable("time", MARCH[1:], {"bounds": "edges"})
    return xr.Dataset(
        {"sithick": (("time", "x"), [[0.3, 0.3, 0.3]]), "edges": (("time", "nv"), [MARCH])},
        {"time": time, "lat": ("x", [75.0, 75, -95]), "lon": ("x", [0.0, 180, 0])},
    )


def test_a_monthly_budget_is_the_mean_over_its_suns(march):
    found = datasets.budget(march, None, SOLVER, zenith_deg="local").isel(time=0)
    assert found["status"].values.tolist() == [0, 0, Status.MISSING_INPUT]
    cosine, weight = every_few_minutes(*MARCH, 75, 0)
    nodes = np.linspace(0.001, 0.35, 60)
    each = jaxrt.budget(jaxrt.typical_scene(0.3), np.degrees(np.arccos(nodes)), SOLVER)
    mean = {
        name: (weight * cosine * np.interp(cosine, nodes, getattr(each, name) / nodes)).mean()
        for name in ("incoming", "surface_up", "transmitted")
    }
    for name, expected in mean.items():
        assert_allclose(found[name][0], expected, rtol=2e-3)
        # The suns of the two places are half a day apart.
        assert_allclose(found[name][1], expected, rtol=5e-3)
    assert_allclose(found["albedo"][0], mean["surface_up"] / mean["incoming"], rtol=2e-3)


def test_polar_night_stays_night_among_days_and_instants():
    start = np.array(["2020-12-21", "2020-04-15", "2020-04-15T00:00", "NaT"], "M8[s]")
    state = {"time": start, "time_end": start + np.array([1, 1, 0, 0], "m8[D]")}
    state |= {"latitude": np.full(4, 70.0), "longitude": np.zeros(4)}
    status = local_suns(state, has_means=True).status
    assert status.tolist() == [Status.NIGHT, Status.OK, Status.NIGHT, Status.MISSING_INPUT]
