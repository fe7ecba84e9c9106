"""Surfaces that lie side by side under one sky."""

from collections.abc import Iterator, Mapping, Sequence

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from ..media import AbstractMedium
from ..optics import BATCH_ADVICE, Checked, Rule, as_array, broadcast_named
from ._means import FRACTION, sum_rule
from ._scene import Scene


class Mosaic(Checked):
    """`scenes` that cover these `fractions` of an area, under one `atmosphere`.

    The two dictionaries have the same keys, and the fractions add up to 1. The parts are taken to
    be far wider than the ice is thick and far narrower than the clouds are high, as leads and
    ponds are. The same light then falls on all of them.
    """

    scenes: dict[str, Scene]
    fractions: dict[str, Float[Array, "..."]] = eqx.field(
        metadata={"allowed": FRACTION, "axes": 0, "is_table": False}
    )
    atmosphere: AbstractMedium | None

    def __init__(
        self,
        scenes: Mapping[str, Scene],
        fractions: Mapping[str, ArrayLike | Sequence],
        atmosphere: AbstractMedium | None = None,
    ) -> None:
        if not (isinstance(scenes, Mapping) and isinstance(fractions, Mapping)):
            raise TypeError('Mosaic takes two dictionaries, as in {"ice": scene}, {"ice": 1.0}.')
        if not scenes or scenes.keys() != fractions.keys():
            raise ValueError(
                f"Mosaic needs one fraction for each scene, but got the scenes {list(scenes)} and "
                f"the fractions {list(fractions)}."
            )
        for name, scene in scenes.items():
            if not isinstance(scene, Scene):
                raise TypeError(f"Mosaic.scenes[{name!r}] is {type(scene).__name__}, not a Scene.")
            if scene.atmosphere is not None:
                raise ValueError(
                    f"Mosaic.scenes[{name!r}] has an atmosphere of its own. Give the one sky as "
                    "Mosaic(..., atmosphere=), or use area_mean for separate skies."
                )
        is_air = isinstance(atmosphere, AbstractMedium) and "atmosphere" in atmosphere.kind.slots
        if not (is_air or atmosphere is None):
            raise TypeError(f"Mosaic.atmosphere is {type(atmosphere).__name__}, not an Atmosphere.")
        self.scenes, self.atmosphere = dict(scenes), atmosphere
        self.fractions = {name: as_array(fractions[name]) for name in scenes}
        _ = self.batch_shape

    @property
    def batch_shape(self) -> tuple[int, ...]:
        shapes = {f"scenes[{name!r}]": x.batch_shape for name, x in self.scenes.items()}
        shapes |= {f"fractions[{name!r}]": x.shape for name, x in self.fractions.items()}
        air = () if self.atmosphere is None else self.atmosphere.shape[:-1]
        return broadcast_named(shapes | {"atmosphere": air}, BATCH_ADVICE)

    def rules(self) -> Iterator[Rule]:
        """@private"""
        for name, fraction in self.fractions.items():
            yield Rule(f"Mosaic.fractions[{name!r}]", fraction, FRACTION, 0)
        xp = next(iter(self.fractions.values())).__array_namespace__()
        yield sum_rule(xp.stack(xp.broadcast_arrays(*self.fractions.values()), axis=-1))
        for name, scene in self.scenes.items():
            yield from (x._replace(name=f"In {name!r}, {x.name}") for x in scene.rules())
        yield from () if self.atmosphere is None else self.atmosphere.rules()


def like_scenes(mosaic: Mosaic) -> list[list[str]]:
    """The names of the scenes, in groups that have one structure and so can be solved together."""
    groups: dict[tuple, list[str]] = {}
    for name, scene in mosaic.scenes.items():
        leaves, structure = jax.tree.flatten(scene)
        groups.setdefault((structure, *map(np.shape, leaves)), []).append(name)
    return list(groups.values())
