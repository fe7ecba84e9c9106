"""`jaxrt retrieve`. All fits have 61 bands and the default settings, so they share one program."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import LocalCluster

import jaxrt
from jaxrt.cli import main
from jaxrt.io._fits import read_fits
from jaxrt.io._spectra import read_spectra
from jaxrt.media import ice_index
from jaxrt.plot._fits import plot_fits
from jaxrt.retrieval import bands_of, in_bands

NM = np.arange(350, 1100, 2.5)
LABELS = ["=1+1", r"pond $\x$ [b]", "white ice", "nothing", "spoiled pond"]


def run(*arguments):
    main(["retrieve", *map(str, arguments)])


@pytest.fixture(scope="module")
def spectra(tmp_path_factory):
    """Deep snow by asymptotic theory, and a pond and bare ice with more streams than the fit."""
    absorption_per_m = np.asarray(ice_index(NM).absorption_per_m(NM))
    snow = np.exp(-4 * np.sqrt(2 * 1.7 * absorption_per_m / (3 * 917 * 25.0 * (1 - 0.82))))
    scenes = jaxrt.surface_scene(
        {
            "pond_depth_m": [0.25, 0],
            "granular_thickness_m": [0, 0.02],
            "specific_surface_area_m2_kg": 2.0,
            "ice_thickness_m": 1.0,
            "ice_scattering_per_m": 80.0,
        }
    )
    overcast = jaxrt.Illumination(1, direct=0, diffuse=1)
    pond, bare = np.array(
        jaxrt.spectrum(scenes, overcast, NM, jaxrt.DiscreteOrdinates(streams=8)).albedo
    )
    spoiled = np.where((NM > 520) & (NM < 560), np.nan, pond)
    spoiled[[60, 100, 200]] = 0.95, -999, 7
    noisy_end = NM > 950
    spoiled[noisy_end] += np.random.default_rng(0).uniform(-0.08, 0.08, noisy_end.sum())
    columns = [snow + 0.005, pond, bare, np.nan * NM, spoiled]
    path = tmp_path_factory.mktemp("spectra") / "spectra.csv"
    pd.DataFrame(dict(zip(LABELS, columns, strict=True)), pd.Index(NM, name="nm")).to_csv(path)
    return path


def test_surfaces_are_told_apart_and_their_values_found(spectra, tmp_path, capsys):
    run(spectra, "-o", tmp_path / "fits.csv")
    table = pd.read_csv(tmp_path / "fits.csv").fillna({"surface": "", "unconstrained": ""})
    snow, pond, bare, nothing, spoiled = (row for _, row in table.iterrows())
    assert table["label"].tolist() == ["'=1+1", *LABELS[1:]]
    assert table["surface"].tolist() == ["snow", "ponded_ice", "bare_ice", "", "ponded_ice"]
    assert table["status"].tolist() == ["ok", "ok", "ok", "bad_observation", "ok"]
    assert snow["specific_surface_area_m2_kg"] == pytest.approx(25, rel=0.1)
    assert "ice_thickness_m" in snow["unconstrained"].split()
    assert "specific_surface_area_m2_kg" not in snow["unconstrained"]
    assert bare["specific_surface_area_m2_kg"] == pytest.approx(2, rel=0.3)
    assert abs(pond["pond_depth_m"] - 0.25) < pond["pond_depth_m_std"] < 0.05
    assert spoiled["pond_depth_m"] == pytest.approx(pond["pond_depth_m"], abs=0.01)
    assert np.isnan([snow["pond_depth_m"], nothing["ice_thickness_m"], nothing["rms"]]).all()
    assert 0.83 < snow["broadband_albedo"] < 0.92
    assert pond["broadband_albedo"] < bare["broadband_albedo"] < snow["broadband_albedo"]
    assert table["channels_dropped"].tolist() == [0, 0, 0, 0, 2]
    said = capsys.readouterr().out
    assert "4 ok, 1 bad_observation" in said
    assert "Best: 2 ponded_ice, 1 snow, 1 bare_ice." in said
    assert (tmp_path / "fits.pdf").read_bytes().startswith(b"%PDF")

    run(spectra, "-o", tmp_path / "fits.nc", "--no-plot")
    grid = xr.load_dataset(tmp_path / "fits.nc")
    np.testing.assert_allclose(grid["pond_depth_m"], table["pond_depth_m"])
    assert grid["label"].values.tolist() == LABELS
    assert grid["ice_scattering_per_m"].units == "m-1"
    for name in ("fits.csv", "fits.nc"):
        (page,) = plot_fits(read_spectra(spectra), read_fits(tmp_path / name))
        assert [ax.get_title()[3:] for ax in page.axes] == LABELS
        assert page.axes[3].texts[0].get_text() == "bad observation"
        np.testing.assert_allclose(page.axes[1].lines[1].get_ydata(), grid["fitted"][1])


def test_a_large_job_gives_the_fits_of_a_small_one(spectra, tmp_path):
    run(spectra, "-o", tmp_path / "small.csv", "--no-plot")
    with jaxrt.compile_mode("fast"):
        run(spectra, "-o", tmp_path / "large.csv", "--no-plot")
    small, large = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("small", "large"))
    pd.testing.assert_frame_equal(small, large, rtol=1e-8)


def test_thin_snow_broadband_albedos_and_a_spectrum_of_leaves(shared, tmp_path):
    """They share one run. The glacier ice was measured to 2500 nm, and the fit sees 400-1000."""
    path = shared / "reference/observations/snow_ice_albedo/Albedo_master_every5nm.csv"
    glacier = pd.read_csv(path, index_col=0).iloc[:, :48:12].rename_axis("nm")
    scans = shared / "reference/observations/snow_asd_uvd_2021"
    snow, white = (pd.read_csv(scans / f"02122021000{n}.asd.txt", index_col=0) for n in (43, 48))
    thin = 0.965 * snow.squeeze() / white.squeeze()
    leaves = 0.05 + 0.45 / (1 + np.exp((715 - glacier.index) / 12))
    glacier.assign(leaves=leaves, thin=thin).to_csv(tmp_path / "in.csv")
    run(tmp_path / "in.csv", "-o", tmp_path / "fits.csv", "--no-plot")
    found = pd.read_csv(tmp_path / "fits.csv")
    assert found["status"].tolist() == ["ok"] * 4 + ["poor_fit", "ok"]
    # It was measured as 2.5 cm deep, over a black panel.
    assert 0.014 < found["granular_thickness_m"][5] < 0.039

    light = pd.read_csv(shared / "data/solar/surface_fraction_snicar_480band.csv")
    spectra = glacier.clip(0, 1).fillna(0).to_numpy().T
    whole = np.array([np.interp(1000 * light["wavelength_um"], glacier.index, x) for x in spectra])
    expected = whole @ light["sas_cloudy"].to_numpy()
    np.testing.assert_allclose(found["broadband_albedo"][:4], expected, atol=0.02)


@pytest.mark.slow
def test_a_stopped_retrieval_goes_on_on_a_cluster(spectra, tmp_path, capsys, monkeypatch):
    many, output = tmp_path / "many.csv", tmp_path / "fits.zarr"
    table = pd.read_csv(spectra, index_col="nm")
    table[LABELS[3:4] * 15 + LABELS[:3]].set_axis([f"s{n}" for n in range(18)], axis=1).to_csv(many)
    write = xr.Dataset.to_netcdf

    def only_once(*arguments, **options):
        if any(tmp_path.glob("*.unfinished/[0-9]*.nc")):
            raise OSError("No space left on device")
        return write(*arguments, **options)

    monkeypatch.setattr(xr.Dataset, "to_netcdf", only_once)
    with pytest.raises(SystemExit):
        run(many, "-o", output)
    monkeypatch.undo()
    # Workers in this process share its compiled program.
    with LocalCluster(n_workers=1, processes=False, dashboard_address=None) as cluster:
        run(many, "-o", output, "--scheduler", cluster.scheduler_address)
    assert "of 18 spectra" in capsys.readouterr().err
    found = xr.load_dataset(output, consolidated=False)
    assert found["surface"].values.tolist() == [""] * 15 + ["snow", "ponded_ice", "bare_ice"]
    assert found["label"].values[-1] == "s17"
    assert abs(found["pond_depth_m"][16] - 0.25) < 0.05
    assert (tmp_path / "fits.pdf").exists()


@pytest.mark.parametrize("existing", ["fits.csv", "fits.pdf"])
def test_nothing_is_overwritten_unasked(spectra, tmp_path, capsys, existing):
    (tmp_path / existing).write_text("mine")
    with pytest.raises(SystemExit):
        run(spectra, "-o", tmp_path / "fits.csv")
    assert "--overwrite" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--wavelengths 1200:1400:10", "cover 350 to 1097.5 nm"),
        ("--wavelengths 500", "two or more wavelengths"),
        ("--surfaces snow,slush", "no surface 'slush'"),
        ("--surfaces snow --set pond_depth_m=1", "no parameter pond_depth_m in snow"),
        ("--set ice_thickness_m=-1", "thickness_m is -1"),
        ("--set ice_thickness_m=thick", "takes a number"),
        ("--noise 0", "noise is 0"),
        ("--offset -0.1", "offset is -0.1"),
        ("--offset 0.1 --set offset=0", "both set and unknown"),
        ("--starts 1000000000", "from 1 to 1000"),
        ("--quantity transmittance --surfaces snow", "typical ice"),
        ("--quantity transmittance --set dust_ug_g=1", "no parameter dust_ug_g"),
        ("--quantity transmittance --set surface_temperature_c=263", "kelvin"),
        ("--zenith 95", "zenith is 95"),
        ("--diffuse 0.3", "--zenith"),
    ],
)
def test_a_bad_option_is_refused_before_any_work(spectra, tmp_path, capsys, options, message):
    with pytest.raises(SystemExit):
        run(spectra, "-o", tmp_path / "fits.csv", *options.split())
    assert re.search(message, capsys.readouterr().err)
    assert not list(tmp_path.iterdir())


def test_a_band_ignores_a_spike_and_carries_the_scatter_of_its_channels():
    channel_nm = np.array([390, 401, 402, 403, 419, 420, 425.0])
    bands = bands_of(channel_nm, np.array([400, 410, 420.0]))
    assert bands.wavelength_nm.tolist() == [402, 419.5]
    median, covariance = in_bands(np.array([[9, 0.5, 1.1, 0.5, 0.4, np.nan, 9]]), bands, 0.01)
    assert median.tolist() == [[0.5, 0.4]]
    np.testing.assert_allclose(np.diag(covariance[0]), [0.01**2 + 0.2**2, 0.01**2])


@pytest.mark.slow
def test_sheba_and_mosaic(shared, tmp_path, claim):
    folder = shared / "reference/observations/sea_ice_albedo"
    for path, count in ((folder / "ShebaSpectral.csv", 90), (next(folder.glob("*mosaic*")), 6)):
        run(path, "-o", tmp_path / "fits.csv", "--no-plot", "--overwrite")
        table = pd.read_csv(tmp_path / "fits.csv")
        claim(
            f"{count} spectra of {'SHEBA' if count == 90 else 'MOSAiC'}: median rms of the fits",
            table["rms"].median(),
        )
        claim(f"{count} spectra: largest rms", table["rms"].max())
        assert (table["status"] == "ok").sum() == count
        assert (table["surface"][table["label"].str.contains("White")] != "ponded_ice").all()
        assert (table["surface"][table["label"].str.contains("Light pond")] == "ponded_ice").all()


@pytest.mark.slow
def test_specific_surface_area_beside_micro_ct(shared, tmp_path, claim):
    folder = shared / "reference/observations/snow_asd_uvd_2021"
    scans = pd.concat(
        [pd.read_csv(folder / f"021220210000{n}.asd.txt", index_col=0) for n in "0126"], axis=1
    )
    reflectance = 0.965 * scans.iloc[:, 1:3].div(scans.iloc[:, [0, 3]].mean(axis=1), axis=0)
    reflectance.to_csv(tmp_path / "scans.csv")
    samples = pd.read_csv(folder / "ALLSAMPLES.csv")
    heights = pd.read_csv(folder / "UVD_Depths.csv")
    top = "|".join(heights["PitName"][heights["Depth"] >= 31])
    measured = samples["Mesh SSA"][samples["FileName"].str.contains(top)]
    for wavelengths in ("400:1000:10", "700:1300:10"):
        output = tmp_path / "fits.csv"
        options = "--wavelengths", wavelengths, "--no-plot", "--overwrite"
        run(tmp_path / "scans.csv", "-o", output, *options)
        table = pd.read_csv(output)
        assert (table["surface"] == "snow").all()
        found = (table[f"specific_surface_area_m2_kg{x}"].mean() for x in ("", "_std"))
        claim(f"Fitted at {wavelengths[:-3].replace(':', '-')} nm", *found, measured.mean())
