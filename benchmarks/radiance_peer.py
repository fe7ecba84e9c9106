"""cdisort's radiances for the columns of `peers`, shared by the benchmark and the tests."""

import nanodisort
import numpy as np


def cdisort(columns, streams, mu, azimuth_deg, moments):
    """A batch with both Nakajima-Tanaka corrections. Call `solve`, then `radiances` of it."""
    count, layers = columns.g.shape
    batch = nanodisort.BatchSolver(nthreads=1)
    settings = {"nstr": streams, "nmom": moments, "nlyr": layers, "ntau": layers + 1}
    settings |= {"numu": len(mu), "nphi": len(azimuth_deg), "usrang": True, "usrtau": False}
    settings |= {"umu0": columns.mu0, "phi0": 0.0, "lamber": True, "onlyfl": False, "quiet": True}
    settings |= {"intensity_correction": True, "old_intensity_correction": True, "accur": 0.0}
    for name, value in settings.items():
        setattr(batch, name, value)
    batch.set_umu(np.array(mu, float))
    batch.set_phi(np.array(azimuth_deg, float))
    batch.allocate(count)
    batch.set_dtauc(columns.optical_depth)
    batch.set_ssalb(1 - columns.coalbedo)
    batch.set_pmom(np.asfortranarray(columns.moments(moments).T))
    batch.set_fbeam(np.full(count, 1 / columns.mu0))
    batch.set_albedo(columns.bottom_albedo)
    return batch


def radiances(batch):
    """`(column, level, mu, azimuth)`."""
    return np.array(batch.uu).transpose(0, 2, 1, 3)
