"""One problem definition for jaxrt and its peers, shared by the benchmarks and the tests."""

from dataclasses import dataclass

import numpy as np

import jaxrt


@dataclass(frozen=True)
class Columns:
    """Henyey-Greenstein layers, `(column, layer)`, over Lambertian bottoms under one sun."""

    optical_depth: np.ndarray
    coalbedo: np.ndarray
    g: np.ndarray
    bottom_albedo: np.ndarray
    mu0: float = 0.55

    @classmethod
    def random(cls, count, layers, seed=0, g_range=(0.7, 0.95), mu0=0.55):
        rng, shape = np.random.default_rng(seed), (count, layers)
        return cls(
            optical_depth=10 ** rng.uniform(-2, 2, shape),
            coalbedo=10 ** rng.uniform(-6, -0.5, shape),
            g=rng.uniform(*g_range, shape),
            bottom_albedo=rng.uniform(0, 0.3, count),
            mu0=mu0,
        )

    def moments(self, streams):
        return self.g[..., None] ** np.arange(streams + 1)

    def layers(self, part=slice(None), dtype=np.float64):
        depth, coalbedo, g = (x[:, part] for x in (self.optical_depth, self.coalbedo, self.g))
        return jaxrt.Layers(
            absorption=(depth * coalbedo).astype(dtype),
            scattering=(depth * (1 - coalbedo)).astype(dtype),
            phase=jaxrt.HenyeyGreenstein(g.astype(dtype)),
        )

    def column(self, dtype=np.float64):
        bottom = jaxrt.Lambertian(self.bottom_albedo.astype(dtype))
        return jaxrt.Column(above=self.layers(dtype=dtype), bottom=bottom)


def cdisort(columns, streams):
    """A nanodisort batch, set up for unit irradiance on the horizontal. Call its `solve`."""
    import nanodisort

    count, layers = columns.g.shape
    batch = nanodisort.BatchSolver(nthreads=1)
    settings = {"nstr": streams, "nmom": streams, "nlyr": layers, "ntau": layers + 1}
    settings |= {"umu0": columns.mu0, "phi0": 0.0, "usrtau": False, "usrang": False}
    for name, value in (settings | {"lamber": True, "onlyfl": True, "quiet": True}).items():
        setattr(batch, name, value)
    batch.allocate(count)
    batch.set_dtauc(columns.optical_depth)
    batch.set_ssalb(1 - columns.coalbedo)
    batch.set_pmom(np.asfortranarray(columns.moments(streams).T))
    batch.set_fbeam(np.full(count, 1 / columns.mu0))
    batch.set_albedo(columns.bottom_albedo)
    return batch


def disortpp(columns, streams):
    """A function that solves all columns with DisORT++. Its inputs are converted beforehand."""
    import disortpp as peer

    count, layers = columns.g.shape
    config = peer.DisortFluxConfig(layers, streams, streams)
    config.allocate()
    config.direct_beam_flux, config.direct_beam_mu = 1 / columns.mu0, columns.mu0
    optics = columns.optical_depth, 1 - columns.coalbedo, columns.moments(streams)
    inputs = [x.tolist() for x in (*optics, columns.bottom_albedo)]
    unused_wavenumbers = [1000.0] * count
    return lambda: peer.solve_flux_spectral(config, unused_wavenumbers, *inputs)
