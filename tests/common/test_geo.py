import subprocess
import sys

import numpy as np
import pytest

from railfeeder.common.geo import LocalFrame

DEGREE_M = 111_195.08  # On the sphere of the Earth's mean radius.


def test_a_degree_of_longitude_is_half_as_long_at_sixty_north():
    assert LocalFrame(25, 60).xy_m(25.1, 59.9) == pytest.approx([DEGREE_M / 20, -DEGREE_M / 10], abs=0.01)


@pytest.mark.parametrize("shape", [(), (0,), (1,), (3,), (2, 3)])
def test_points_keep_their_shape_there_and_back(shape):
    frame, lon, lat = LocalFrame(np.float64(-46.6), np.float64(-23.5)), np.full(shape, -46.7), np.full(shape, -23.4)
    xy_m = frame.xy_m(lon, lat)
    assert xy_m.shape == (*shape, 2)
    np.testing.assert_allclose(frame.lonlat(xy_m), np.stack([lon, lat], axis=-1), rtol=1e-12, strict=True)


def test_a_stage_that_needs_no_frame_does_not_load_pyproj():
    code = "import sys, railfeeder.common.geo; print('pyproj' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
