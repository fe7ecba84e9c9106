"""`jaxrt budget`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import jaxrt
from jaxrt.batch._zenith import fixed_zenith_deg
from jaxrt.cli import main
from jaxrt.io import Reading, open_columns

QUICK = ["--solver", "delta-eddington"]


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "columns.csv"
    path.write_text(
        "column,medium,thickness_m,temperature_c,salinity_ppt,density_kg_m3,grain_radius_um\n"
        "=A,snow,0.08,,,300,200\n=A,ice,1,-8,6,905,\nB,ice,1,-8,6,905,\n"
    )
    return path


def test_a_table_under_a_cloud(table):
    output = table.with_name("budget.csv")
    sky = ["--cloud", "60", "--haze", "0.1", "--ozone", "300"]
    main(["budget", str(table), "-o", str(output), "--depths", "0,1", *sky, *QUICK])
    found = pd.read_csv(output)
    parts = [f"absorbed_{x}" for x in ("atmosphere", "snow", "pond", "ice", "ocean", "ground")]
    assert_allclose(found.incoming, 0.99 * 1361 / 2, rtol=1e-3)
    assert_allclose(found.reflected + found[parts].sum(axis=1), found.incoming, rtol=1e-9)
    assert_allclose(found.absorbed_ice_1, found.absorbed_ice)
    assert_allclose(found["par_w_m2_1.0"][1], found.transmitted_par_w_m2[1])
    # Jin (1995) has 0.67 as the albedo of the system under this cloud.
    assert 0.55 < found.reflected[1] / found.incoming[1] < 0.7
    assert found.albedo[0] > found.albedo[1] + 0.2
    assert not found.column[0].startswith("=")


def test_a_grid_under_the_local_sun(tmp_path):
    time = np.array(["2020-01-03T12", "2020-07-04T12"], "M8[ns]")
    thickness = ("time", "lat"), np.ones((2, 2)), {"units": "m"}
    grid = xr.Dataset(
        {"sithick": thickness, "siconc": (("time", "lat"), [[0.5, 0.5], [0, 0]])},
        {"time": time, "lat": [-70.0, 80.0], "lon": 0.0},
    )
    grid.to_netcdf(source := tmp_path / "grid.nc")
    options = ["--zenith", "local", "--atmosphere", "none", "--thickness", "per-ice", *QUICK]
    main(["budget", str(source), "-o", str(output := tmp_path / "out.nc"), *options])
    found = xr.load_dataset(output)
    # The sun is 22.8 degrees from the equator, at 0.9833 and at 1.0167 AU.
    mu0 = np.cos(np.radians([70 - 22.8, 80 - 22.8]))
    incoming = 0.99 * 1361 * mu0 / np.array([0.9833, 1.0167]) ** 2
    assert_allclose(found.incoming, np.diag(incoming), rtol=2e-3)
    assert found.status.values.tolist() == [[0, jaxrt.Status.NIGHT], [jaxrt.Status.NIGHT, 0]]
    assert found.absorbed_ice[0, 0] > 0 == found.absorbed_ice[1, 1]
    assert found.incoming.units == "W m-2"


def test_columns_under_one_sun_share_the_atmosphere(table):
    table.write_text("ice_thickness_m,time,lat,lon\n1,2020-06-01T12:00,80,0\n")
    _, columns = open_columns(table, Reading())
    suns = [fixed_zenith_deg(columns, zenith) for zenith in (None, 45.0, "local")]
    assert suns == [60, 45, None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--cloud", "-1"], "--cloud takes"),
        (["--ozone", "-1"], "ozone_du is -1"),
        (["--atmosphere", "none", "--haze", "0.1"], "holds no"),
        (["--bands", "0.4,0.7"], "micrometres"),
        (["--depths", "-1"], "downward"),
        (["--zenith", "200"], "0 to 180"),
    ],
)
def test_bad_options_name_their_remedy(table, capsys, options, message):
    with pytest.raises(SystemExit):
        main(["budget", str(table), "-o", str(output := table.with_name("out.nc")), *options])
    assert message in capsys.readouterr().err
    assert not output.exists()
