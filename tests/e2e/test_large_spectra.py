"""Operators whose leading singular values tower over the rest, at sizes too large to factor."""

import numpy as np
import pytest
from numpy.linalg import norm
from reference import error

from lacuna import Convolution


@pytest.mark.parametrize("fit", ["lambda_", "epsilon"])
@pytest.mark.parametrize("prior", ["tv", "l1"])
def test_a_diffuser_camera_is_proved_in_few_steps(client, prior, fit):
    rng = np.random.default_rng(0)
    scene = np.zeros((64, 64))
    scene[10:18, 20:30] = 1
    scene[40:44, 8:30] = 0.5
    camera = Convolution(scene.shape, 1.0 * (rng.random((64, 64)) < 0.3), periodic=True)
    noise = 0.1 * rng.normal(size=scene.shape)
    size = {"lambda_": 3, "epsilon": norm(noise)}[fit]
    y = client.measure(camera, scene) + noise
    answer = client.recover(camera, y, prior=prior, lower=0, tolerance=1e-3, **{fit: size})
    assert answer.converged and error(answer.signal, scene) < 0.03
    assert answer.report.iterations < 1000
