"""What a file can say about a column, and under which names."""

import difflib
import math
from collections.abc import Collection, Iterable
from typing import NamedTuple


class Quantity(NamedTuple):
    unit: str | None
    """None for what is not a measure."""
    names: str = ""
    """Its usual names in models and field tables, the most telling first, with spaces between.

    One that ends in a question mark counts only beside a unit that fits.
    """
    standard_names: str = ""
    """CF's, and those that models give in their place."""
    possible: tuple[float, float] = (0, math.inf)
    """The values that nature allows."""


LAYERED_MEDIA = ("snow", "surface_layer", "ice")
MEDIA = ("snow", "surface_layer", "pond", "ice")
MOST_LAYERS = 1000
PLACE_AND_TIME = ("latitude", "longitude", "time")

_TEMPERATURE, _SALINITY, _FRACTION = (-95, 40), (0, 95), (0, 1)
_DEPTH = (-9, 90)
_SNOW_DENSITY, _ICE_DENSITY, _RADIUS = (0, 920), (0, 1050), (0, 50_000)
IMPURITIES = {
    "black_carbon_ng_g": Quantity("ng g-1", "bc soot rbc"),
    "dust_ug_g": Quantity("ug g-1"),
    "chlorophyll_mg_m3": Quantity("mg m-3", "chl chl_a chla chlorophyll_a"),
}
QUANTITIES = {
    "snow_thickness_m": Quantity(
        "m",
        "siitdsnthick snthicat snwthic_cat vsnon sisnthick snvolu snwvolu snthic snwthic hs hsnow "
        "h_snow h_s snow_thick snow_depth snow_height snow_h height_of_snow depth_of_snow "
        "snowdepth snod isnowthi snow?",
        "surface_snow_thickness snow_thickness",
        (0, 10),
    ),
    "snow_density_kg_m3": Quantity(
        "kg m-3", "rhos rhos_cmp rho_snow density_snow", "surface_snow_density", _SNOW_DENSITY
    ),
    "snow_grain_radius_um": Quantity("um", "rsnw grain_radius", "", _RADIUS),
    "snow_liquid_water_fraction": Quantity("1", "snow_lwc", "", _FRACTION),
    "surface_layer_thickness_m": Quantity("m", "ssl_thickness", "", (0, 2)),
    "surface_layer_density_kg_m3": Quantity("kg m-3", "", "", _SNOW_DENSITY),
    "surface_layer_grain_radius_um": Quantity("um", "", "", _RADIUS),
    "pond_depth_m": Quantity(
        "m",
        "hpondn sihpndcat icehpnd_cat simpthick simpmass sivpnd icevpnd sihpnd icehpnd hpond "
        "hpond_ai melt_pond_depth meltpond_depth pond_thickness pond?",
        "sea_ice_melt_pond_thickness sea_ice_meltpond_depth sea_ice_meltpond_volume",
        (0, 5),
    ),
    "pond_fraction": Quantity(
        "1",
        "apondn siapndcat iceapnd_cat iceafpnd_cat simpconc siapnd iceapnd apond apond_ai "
        "melt_pond_fraction meltpond_fraction pond_area_fraction pond_coverage pond_cover",
        "sea_ice_meltpond_concentration",
        _FRACTION,
    ),
    "pond_dissolved_440_per_m": Quantity("m-1"),
    "ice_thickness_m": Quantity(
        "m",
        "siitdthick sithicat icethic_cat vicen sithick sivolu icevolu sithic icethic "
        "sea_ice_thickness sivol hi hice h_ice h_i sit ice_thick eses iicethic ice?",
        "sea_ice_thickness",
        (0, 60),
    ),
    "ice_fraction": Quantity(
        "1",
        "siitdconc siconcat iceconc_cat aicen siconc iceconc aice cice sic ice_concentration "
        "sea_ice_concentration ice_conc sea_ice_fraction ice_area_fraction ice_cover siconca",
        "sea_ice_area_fraction",
        _FRACTION,
    ),
    "ice_temperature_c": Quantity(
        "degC", "tinz sitemcat icetemp_cat sitemp icetemp ti", "sea_ice_temperature", _TEMPERATURE
    ),
    "ice_top_temperature_c": Quantity(
        "degC", "sitempsnic sitsni icetsni t_snow_ice_if snow_ice_temperature", "", _TEMPERATURE
    ),
    "surface_temperature_c": Quantity(
        "degC",
        "sitemptop tsfc sittop icettop ist snow_surface_temperature ice_surface_temperature "
        "skin_temperature t_atm_snow_if",
        "sea_ice_surface_temperature surface_temperature",
        _TEMPERATURE,
    ),
    "ice_salinity_ppt": Quantity(
        "1e-3",
        "sinz sisalcat salincat icesalt_cat sisali icesalt sice",
        "sea_ice_salinity",
        _SALINITY,
    ),
    "ice_density_kg_m3": Quantity("kg m-3", "sea_ice_density rho_ice", "", _ICE_DENSITY),
    "ice_bubble_radius_um": Quantity("um", "", "", _RADIUS),
    "ice_brine_radius_um": Quantity("um", "", "", _RADIUS),
    "ice_algae_mg_m2": Quantity("mg m-2", "ice_chlorophyll? chlorophyll? chl? chl_a? chla?"),
    "snow_thickness_cv": Quantity("1", "", "", (0, 2)),
    "ice_thickness_cv": Quantity("1", "", "", (0, 2)),
    "ocean_depth_m": Quantity("m"),
    "ocean_dissolved_440_per_m": Quantity("m-1"),
    "ocean_chlorophyll_mg_m3": Quantity("mg m-3"),
    "surface_down_w_m2": Quantity(
        "W m-2",
        "rsds fswdn avg_sdswrf msdwswrf ssrd swdown shortwave_down? swd? sw_down?",
        "surface_downwelling_shortwave_flux_in_air surface_downwelling_shortwave_flux",
        (0, 1500),
    ),
    "wind_m_s": Quantity("m s-1", "sfcwind si10 10si ws10 wind_10m wind?", "wind_speed", (0, 90)),
    "eastward_wind_m_s": Quantity("m s-1", "u10 10u uas uatm", "x_wind", (-90, 90)),
    "northward_wind_m_s": Quantity("m s-1", "v10 10v vas vatm", "y_wind", (-90, 90)),
    "ground_albedo": Quantity("1", "", "", _FRACTION),
    "typical_laws": Quantity("1", "", "", _FRACTION),
    "sea_mask": Quantity(None, "tmask mask mask_rho", "sea_binary_mask land_binary_mask"),
    "zenith_deg": Quantity(
        "degree", "sza solar_zenith sun_zenith sun_zenith_angle", "solar_zenith_angle", (0, 180)
    ),
    "latitude": Quantity(
        "degree", "lat tlat lat_rho nav_lat nav_lat_grid_t start_lat", "latitude", (-90, 90)
    ),
    "longitude": Quantity(
        "degree", "lon tlon lon_rho nav_lon nav_lon_grid_t start_lon long", "longitude", (-360, 360)
    ),
    "time": Quantity(None, "time_centered time_instant time_counter ocean_time date_time", "time"),
    **{
        f"{medium}_{name}": Quantity(impurity.unit)
        for medium in LAYERED_MEDIA
        for name, impurity in IMPURITIES.items()
    },
}
"""What holds for a whole column, or for each layer of one of its media."""

FIELDS = {
    "column": Quantity(None, "event core core_id core_no core_name pitid pit_id pit pitname label"),
    "station": Quantity(None, "site station_id site_id location"),
    "medium": Quantity(None, "material"),
    "thickness_m": Quantity("m", "layer_thickness"),
    "top_m": Quantity(
        "m",
        "depth_top depth_ice_snow_top top_depth depth_1 depth_from from_depth section_top "
        "upper_depth depth_min height_top top_height from?",
        "",
        _DEPTH,
    ),
    "bottom_m": Quantity(
        "m",
        "depth_bottom depth_ice_snow_bot depth_ice_snow_bottom bottom_depth depth_2 depth_to "
        "to_depth section_bottom lower_depth depth_max depth_bot height_bottom bottom_height to?",
        "",
        _DEPTH,
    ),
    "depth_m": Quantity(
        "m", "depth_center depth_centre mid_depth depth_mid depth_ice_snow", "", _DEPTH
    ),
    "height_m": Quantity("m", "sample_height height_above_ground sample_top_height", "", _DEPTH),
    "temperature_c": Quantity("degC", "temp t", "", _TEMPERATURE),
    "salinity_ppt": Quantity("1e-3", "sal sea_ice_sal bulk_salinity", "", _SALINITY),
    "density_kg_m3": Quantity("kg m-3", "density_ice bulk_density rho", "", _ICE_DENSITY),
    "grain_radius_um": Quantity("um", "radius optical_radius effective_radius", "", _RADIUS),
    "grain_diameter_um": Quantity("um", "optical_diameter equivalent_diameter deq", "", _RADIUS),
    "specific_surface_area_m2_kg": Quantity("m2 kg-1", "ssa snow_ssa", "", (0, 300)),
    "liquid_water_fraction": Quantity("1", "lwc_vol", "", _FRACTION),
    "bubble_radius_um": Quantity("um", "", "", _RADIUS),
    "brine_radius_um": Quantity("um", "", "", _RADIUS),
    **IMPURITIES,
}
"""What a row of a table can say about one layer or sample."""

_GRAINS = "density_kg_m3", "grain_radius_um"
_PROPERTIES = {
    "snow": (*_GRAINS, "liquid_water_fraction"),
    "surface_layer": _GRAINS,
    "ice": (
        "temperature_c",
        "salinity_ppt",
        "density_kg_m3",
        "bubble_radius_um",
        "brine_radius_um",
    ),
}
LAYER_FIELDS = tuple(
    dict.fromkeys(name for own in (*_PROPERTIES.values(), IMPURITIES) for name in own)
)


def thickness_of(medium: str) -> str:
    return "pond_depth_m" if medium == "pond" else f"{medium}_thickness_m"


def fields_of(medium: str) -> dict[str, str]:
    """For each quantity that the layers of `medium` can have, its name in `FIELDS`."""
    fields = (*_PROPERTIES[medium], *IMPURITIES) if medium in _PROPERTIES else ()
    return {f"{medium}_{field}": field for field in fields}


def is_zero_if_absent(field: str) -> bool:
    return field in IMPURITIES


def check_names(given: Iterable[str], known: Collection[str], option: str) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            advice = f"Did you mean {close[0]}?" if close else f"It takes: {', '.join(known)}."
            raise ValueError(f"{option} knows no {name!r}. {advice}")
