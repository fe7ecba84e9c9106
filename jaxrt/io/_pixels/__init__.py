"""Satellite pixels, as a table or as an image, and the sensors that took them."""

from ._open import Pixels, open_pixels
from ._results import read_pixel_fits
from ._sensors import read_sensor, sensors_in, sensors_of

__all__ = ["Pixels", "open_pixels", "read_pixel_fits", "read_sensor", "sensors_in", "sensors_of"]
