"""A JAX that lacks one of the unstable imports, each in turn."""

import json
import subprocess
import sys

from numpy.testing import assert_allclose

import jaxrt
from jaxrt.kernels._compat import IMPORTS

# JAX and its companions keep what they have imported. Only jaxrt finds the name missing.
WITHOUT_EACH = """
import importlib, json, sys, warnings
import equinox, jax, lineax, numpy, optimistix

jax.config.update("jax_enable_x64", True)
for module, name in json.loads(sys.argv[1]):
    for own in [x for x in sys.modules if x.partition(".")[0] == "jaxrt"]:
        del sys.modules[own]
    module = importlib.import_module(module)
    hidden, later = vars(module).pop(name), vars(module).pop("__getattr__", None)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        import jaxrt
        jaxrt.fluxes
    vars(module).update({name: hidden} | ({"__getattr__": later} if later else {}))
    jaxrt.use_cache(sys.argv[2])

    def light(depth):
        phase = jaxrt.HenyeyGreenstein(0.9724)
        ice = jaxrt.Layers(8.326e-5 * depth, (1 - 8.326e-5) * depth, phase)
        column = jaxrt.Column(below=ice, refractive_index=1.31)
        found = jaxrt.fluxes(column, jaxrt.Illumination(0.55), jaxrt.DiscreteOrdinates(4, 6))
        return found.albedo.sum(), found.transmittance.sum()

    depth = numpy.array([408.1])
    if sys.argv[3] == "gradient":
        found = jax.jit(jax.value_and_grad(light, has_aux=True))(depth)
    else:
        with jaxrt.compile_mode("fast"):
            found = light(depth)
    print(json.dumps([[float(x.sum()) for x in jax.tree.leaves(found)], str(said[0].message)]))
"""


def slab(depth):
    """By the kernels that the peers test. Stamnes et al. give 0.7747 and 0.1308 at 408.1."""
    ice = jaxrt.Layers([8.326e-5 * depth], [(1 - 8.326e-5) * depth], jaxrt.HenyeyGreenstein(0.9724))
    column = jaxrt.Column(below=ice, refractive_index=1.31)
    found = jaxrt.fluxes(column, jaxrt.Illumination(0.55), jaxrt.DiscreteOrdinates(4, 6))
    assert_allclose([found.albedo, found.transmittance], [0.7747, 0.1308], atol=0.02)
    return found.albedo, found.transmittance


def without_each(imports, folder, what):
    command = [sys.executable, "-c", WITHOUT_EACH, json.dumps(imports), folder, what]
    return [json.loads(line) for line in subprocess.check_output(command).splitlines()]


def test_the_fluxes_are_right_without_each(tmp_path):
    found = without_each(IMPORTS, tmp_path, "fluxes")
    assert len(found) == len(IMPORTS) > 15
    for (module, name), (fluxes, warning) in zip(IMPORTS, found, strict=True):
        assert f"has no {module}.{name}" in warning
        assert_allclose(fluxes, slab(408.1), rtol=1e-10, err_msg=name)


def test_a_gradient_needs_no_primitives(tmp_path):
    ((found, _),) = without_each([("jax.extend.core", "Primitive")], tmp_path, "gradient")
    assert_allclose(found[2], (slab(408.2)[0] - slab(408.0)[0]) / 0.2, rtol=1e-6)
