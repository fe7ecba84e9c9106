"""The air above the surface, with its clouds and aerosol (Jin 1995, section 3.1.1)."""

import functools
import math
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float

from ...optics import (
    BATCH_ADVICE,
    Layers,
    Range,
    Rayleigh,
    Rule,
    Slip,
    Status,
    broadcast_named,
    cast,
    quantity,
    side_by_side,
    take,
    validate,
    working_dtype,
)
from .._absorbers import tuple_of
from .._medium import AbstractCheckedMedium, Gases, Kind
from ._clouds import AbstractCloud, Aerosol, IceCloud, WaterCloud
from ._gases import AirState, absorber_amounts, grey_optical_depth, rayleigh_m2_mol
from ._standard_air import LEVELS_KM, Site, raised_profile, standard_profile

_BAD = Status.BAD_ATMOSPHERE
_PASCALS = Slip(1200, 2e5, "It looks like pascals: divide by 100.")
_VACUUM = Slip(0, 0, "The top needs a finite height: give it 0.001 hPa.")
_PRESSURE = Range(0, 1200, _BAD, 500, "hPa", "(]", (_PASCALS, _VACUUM))
_TOP_DOWN = Slip(-math.inf, 0, "Levels run from the top down: reverse the profiles.")
_PRESSURE_STEP = Range(0, math.inf, _BAD, 1, "hPa", slips=(_TOP_DOWN,))
_CELSIUS = Slip(-150, 60, "It looks like degrees C: add 273.15.")
_TEMPERATURE = Range(90, 500, _BAD, 250, "K", slips=(_CELSIUS,))
_MIXING_RATIO = Range(0, 2e5, _BAD, 1, "ppmv")
_VAPOUR = Range(0, 150, _BAD, 10, "kg/m2")
_OZONE = Range(0, 2000, _BAD, 300, "DU")
_NO_SHAPE = Slip(0, 0, "A column total scales a profile, which cannot be zero throughout.")
_PROFILE_PEAK = Range(0, math.inf, _BAD, 1, "ppmv", "(]", (_NO_SHAPE,))
_TOO_HIGH = Slip(-math.inf, 0, "Lower the cloud, or continue the profiles upward.")
_HEADROOM = Range(0, math.inf, _BAD, 1, "m", slips=(_TOO_HIGH,))

GRAVITY_M_S2, AIR_KG_MOL = 9.80665, 0.02897
_GAS_CONSTANT_J_MOL_K = 8.31446
_WATER_KG_MOL, _DU_PER_MOL_M2 = 0.018015, 2241.4
_DEPOLARIZATION = 0.0279


class _CutProfile(NamedTuple):
    """The layers of the profile, cut at the base and the top of each cloud."""

    height_m: Float[Array, "... level"]
    air: AirState
    is_cloudy: list[Bool[Array, "... layer"]]


class Atmosphere(AbstractCheckedMedium):
    """Layers of air, from the top down to the surface. See `Atmosphere.standard`.

    `pressure_hpa` is given at levels, and the other profiles at those levels or in the layers
    between them. `water_vapour_kg_m2` and `ozone_du` scale their profiles to these column totals.
    The sun's beam comes through spherical shells, or with `spherical=False` through flat layers.
    """

    kind: ClassVar[Kind] = Kind(("atmosphere",))
    """@private"""

    pressure_hpa: Float[Array, "... level"] = quantity(_PRESSURE, axes=1)
    temperature_k: Float[Array, "... layer"] = quantity(_TEMPERATURE, axes=1)
    water_vapour_ppmv: Float[Array, "... layer"] = quantity(_MIXING_RATIO, axes=1)
    ozone_ppmv: Float[Array, "... layer"] = quantity(_MIXING_RATIO, axes=1)
    co2_ppmv: Float[Array, "..."] = quantity(_MIXING_RATIO, default=420.0, kw_only=True)
    water_vapour_kg_m2: Float[Array, "..."] | None = quantity(_VAPOUR, default=None, kw_only=True)
    ozone_du: Float[Array, "..."] | None = quantity(_OZONE, default=None, kw_only=True)
    clouds: tuple[AbstractCloud, ...] = eqx.field(
        default=(),
        converter=functools.partial(tuple_of, (WaterCloud, IceCloud), "Atmosphere.clouds"),
        kw_only=True,
    )
    aerosols: tuple[Aerosol, ...] = eqx.field(
        default=(),
        converter=functools.partial(tuple_of, (Aerosol,), "Atmosphere.aerosols"),
        kw_only=True,
    )
    spherical: bool = eqx.field(default=True, converter=bool, static=True, kw_only=True)

    def __check_init__(self) -> None:
        levels = (self.pressure_hpa.shape or (1,))[-1]
        if levels < 2:
            raise ValueError("Atmosphere.pressure_hpa needs two or more levels on its last axis.")
        for name in ("temperature_k", "water_vapour_ppmv", "ozone_ppmv"):
            count = (getattr(self, name).shape or (1,))[-1]
            if count not in (1, levels - 1, levels):
                raise ValueError(
                    f"Atmosphere.{name} has {count} values on its last axis, but needs one for "
                    f"each of the {levels} levels or of the {levels - 1} layers."
                )

    @classmethod
    def standard(
        cls,
        name: str,
        *,
        levels_km: Sequence[float] = LEVELS_KM,
        elevation_m: ArrayLike | Sequence | None = None,
        **fields: Any,
    ) -> "Atmosphere":
        """A standard profile, with any other `fields` of `Atmosphere`.

        `name` is "tropical", "midlatitude_summer", "midlatitude_winter", "subarctic_summer",
        "subarctic_winter" or "us_standard". The surface is at the first of `levels_km`, or
        `elevation_m` above that. Every axis of the elevation is a batch axis.
        """
        if elevation_m is None:
            return cls(**standard_profile(name, levels_km) | fields)
        validate(site := Site(elevation_m))
        return cls(**raised_profile(name, levels_km, site.elevation_m) | fields)

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch axes, then the number of layers. Each cloud adds two."""
        shapes = {}
        for name in ("pressure_hpa", "temperature_k", "water_vapour_ppmv", "ozone_ppmv"):
            shapes[name] = getattr(self, name).shape[:-1]
        for name in ("co2_ppmv", "water_vapour_kg_m2", "ozone_du"):
            shapes[name] = getattr(getattr(self, name), "shape", ())
        for name in ("clouds", "aerosols"):
            shapes |= {f"{name}[{i}]": x.shape[:-1] for i, x in enumerate(getattr(self, name))}
        batch = broadcast_named({f"Atmosphere.{k}": v for k, v in shapes.items()}, BATCH_ADVICE)
        return (*batch, self.pressure_hpa.shape[-1] - 1 + 2 * len(self.clouds))

    @property
    def level_height_m(self) -> Float[Array, "... level"]:
        """The height of each level above the surface."""
        height_m = self._heights()
        return jnp.broadcast_to(height_m, (*self.shape[:-1], height_m.shape[-1]))

    @property
    def thickness_m(self) -> Float[Array, "... layer"]:  # pyright: ignore[reportIncompatibleVariableOverride]
        return -jnp.diff(self._heights())

    @jax.jit
    def _heights(self) -> Float[Array, "... level"]:
        with jax.numpy_rank_promotion("allow"):
            return cast(self, working_dtype(self))._cut_at_clouds().height_m

    def _in_layers(self, profile: Array) -> Float[Array, "... layer"]:
        is_at_levels = profile.shape[-1:] == self.pressure_hpa.shape[-1:]
        return (profile[..., 1:] + profile[..., :-1]) / 2 if is_at_levels else profile

    def _profile_thickness_m(self) -> Float[Array, "... layer"]:
        """That of the profile's own layers, by the hypsometric equation."""
        hpa, log = self.pressure_hpa, self.pressure_hpa.__array_namespace__().log
        per_kelvin = _GAS_CONSTANT_J_MOL_K / (AIR_KG_MOL * GRAVITY_M_S2)
        return per_kelvin * self._in_layers(self.temperature_k) * log(hpa[..., 1:] / hpa[..., :-1])

    def _joint_rules(self) -> list[Rule]:
        # Whatever is outside its own range is left to its own rule.
        hpa, xp = self.pressure_hpa, self.pressure_hpa.__array_namespace__()
        is_sound = _PRESSURE.contains(hpa).all(axis=-1)
        step = xp.where(is_sound[..., None], xp.diff(hpa), 1)
        rules = [Rule("The step of Atmosphere.pressure_hpa", step, _PRESSURE_STEP, 1)]
        for name, total in (("water_vapour", self.water_vapour_kg_m2), ("ozone", self.ozone_du)):
            if total is not None:
                is_empty = (xp.atleast_1d(getattr(self, f"{name}_ppmv")) == 0).all(axis=-1)
                peak = xp.where(is_empty, 0, 1)
                rules.append(Rule(f"The peak of Atmosphere.{name}_ppmv", peak, _PROFILE_PEAK, 0))
        is_sound = is_sound & _TEMPERATURE.contains(xp.atleast_1d(self.temperature_k)).all(axis=-1)
        for i, cloud in enumerate(self.clouds):
            room = self._profile_thickness_m().sum(axis=-1) - cloud.base_m - cloud.thickness_m
            room = xp.where(is_sound & xp.isfinite(room), room, 1)
            rules.append(Rule(f"The air above Atmosphere.clouds[{i}]", room, _HEADROOM, 0))
        return rules

    def _air(self) -> AirState:
        """That of the profile's own layers."""
        hpa = self.pressure_hpa
        mol_m2 = 100 * jnp.diff(hpa) / (GRAVITY_M_S2 * AIR_KG_MOL)

        def fraction(ppmv: Array, total: Array | None, per_mol_m2: float) -> Array:
            profile = 1e-6 * self._in_layers(ppmv)
            if total is None:
                return profile
            found = per_mol_m2 * (profile * mol_m2).sum(axis=-1, keepdims=True)
            return profile * total[..., None] / jnp.where(found > 0, found, 1)

        return AirState(
            mol_m2,
            (hpa[..., 1:] + hpa[..., :-1]) / 2,
            self._in_layers(self.temperature_k),
            fraction(self.water_vapour_ppmv, self.water_vapour_kg_m2, _WATER_KG_MOL),
            fraction(self.ozone_ppmv, self.ozone_du, _DU_PER_MOL_M2),
            1e-6 * self.co2_ppmv[..., None],
        )

    def is_spherical(self) -> bool:
        return self.spherical

    def gases(self) -> Gases:
        air = self._cut_at_clouds().air
        return Gases(absorber_amounts(air), AIR_KG_MOL * air.mol_m2)

    def _cut_at_clouds(self) -> _CutProfile:
        air, thickness_m = (
            AirState(*jnp.broadcast_arrays(*self._air())),
            self._profile_thickness_m(),
        )
        own_m = jnp.cumulative_sum(thickness_m[..., ::-1], axis=-1, include_initial=True)[..., ::-1]
        if not self.clouds:
            return _CutProfile(own_m, air, [])
        batch, count = self.shape[:-1], own_m.shape[-1]
        faces = [z for c in self.clouds for z in (c.base_m + c.thickness_m, c.base_m)]
        # The top and the surface stay outermost, also where a cloud touches them.
        parts = own_m[..., :-1], *(z[..., None] for z in faces), own_m[..., -1:]
        height_m = side_by_side(parts, batch)
        order = jnp.argsort(-lax.stop_gradient(height_m), axis=-1, stable=True)
        height_m, tops = take(height_m, order), order[..., :-1]
        # What a layer belongs to follows from the order alone, so that ties have true derivatives.
        parent = jnp.cumsum(tops < count - 1, axis=-1) - 1
        is_cloudy = [
            jnp.cumsum(tops == top, axis=-1) > jnp.cumsum(tops == top + 1, axis=-1)
            for top in range(count - 1, count - 1 + len(faces), 2)
        ]
        air, whole_m = AirState(*(take(x, parent) for x in air)), take(thickness_m, parent)
        share = -jnp.diff(height_m) / jnp.where(whole_m > 0, whole_m, 1)
        return _CutProfile(height_m, air._replace(mol_m2=share * air.mol_m2), is_cloudy)

    def optical_layers(self, wavelength_nm: Float[Array, "... wavelength 1"]) -> Layers:
        """Its optics, with gases that pass the right direct beam from a sun at 60 degrees."""
        layers = self.layers_without_gases(wavelength_nm)
        gases = grey_optical_depth(self.gases().absorbers_mol_m2, wavelength_nm[..., 0])
        return Layers(layers.absorption + gases, layers.scattering, layers.phase)

    def layers_without_gases(self, wavelength_nm: Float[Array, "... wavelength 1"]) -> Layers:
        height_m, air, is_cloudy = self._cut_at_clouds()
        scattering = air.mol_m2[..., None, :] * rayleigh_m2_mol(wavelength_nm)
        phase = Rayleigh(jnp.asarray(_DEPOLARIZATION, scattering.dtype))
        layers = Layers(jnp.zeros((), scattering.dtype), scattering, phase)
        for aerosol in self.aerosols:
            layers += aerosol.optical_layers(wavelength_nm, height_m)
        for cloud, is_inside in zip(self.clouds, is_cloudy, strict=True):
            layers += cloud.optical_layers(
                wavelength_nm, jnp.where(is_inside, -jnp.diff(height_m), 0)
            )
        return layers
