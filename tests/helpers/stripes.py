"""Photons in a cloud over stripes of bright and dark Lambertian ground. It uses none of jaxrt."""

import numpy as np

BASE_M, TOP_M, OPTICAL_DEPTH, ASYMMETRY, SCATTERED, MU0 = 700.0, 1000.0, 12.0, 0.85, 0.999, 0.5
ALBEDOS, DARK_SHARE = {"ice": 0.85, "lead": 0.07}, 0.1


def _turned(direction, rng):
    g, (x, y, z) = ASYMMETRY, direction
    cosine = (1 + g**2 - ((1 - g**2) / (1 - g + 2 * g * rng.random(len(x)))) ** 2) / (2 * g)
    sine, azimuth = np.sqrt(1 - cosine**2), 2 * np.pi * rng.random(len(x))
    level = np.hypot(x, y)
    first, second = np.array([x * z, y * z, -(level**2)]), np.array([-y, x, 0 * z])
    return cosine * direction + sine * (np.cos(azimuth) * first + np.sin(azimuth) * second) / level


def falling(lead_m, count, seed=0):
    """The irradiance on each kind of ground, over that on the cloud, and its standard error."""
    rng, period_m = np.random.default_rng(seed), lead_m / DARK_SHARE
    photon, x, z = np.arange(count), period_m * rng.random(count), np.full(count, TOP_M)
    direction = np.tile([[np.sqrt(1 - MU0**2)], [0], [-MU0]], count)
    hits = np.zeros((2, count))
    while len(photon):
        path_m = rng.exponential((TOP_M - BASE_M) / OPTICAL_DEPTH, len(photon))
        landed = z + path_m * direction[2] < BASE_M
        x = x + direction[0] * np.where(landed, -z / direction[2], path_m)
        z = z + path_m * direction[2]
        is_dark = x % period_m < lead_m
        hits[is_dark[landed].astype(int), photon[landed]] += 1

        sine, azimuth = np.sqrt(rng.random(len(x))), 2 * np.pi * rng.random(len(x))
        rising = np.array([sine * np.cos(azimuth), sine * np.sin(azimuth), np.sqrt(1 - sine**2)])
        direction = np.where(landed, rising, _turned(direction, rng))
        x, z = x + landed * BASE_M * rising[0] / rising[2], np.where(landed, BASE_M, z)
        chance = np.where(landed, np.where(is_dark, ALBEDOS["lead"], ALBEDOS["ice"]), SCATTERED)
        lives = (z < TOP_M) & (rng.random(len(x)) < chance)
        photon, x, z, direction = photon[lives], x[lives], z[lives], direction[:, lives]
    hits /= np.array([[1 - DARK_SHARE], [DARK_SHARE]])
    return dict(zip(ALBEDOS, np.c_[hits.mean(axis=1), hits.std(axis=1) / count**0.5], strict=True))
