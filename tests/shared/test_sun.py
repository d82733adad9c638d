"""The short formulae against pvlib's implementation of NREL's solar position algorithm."""

import numpy as np
import pandas as pd
import pvlib
import pytest

from pvtriage.sun import mount_normal, mount_rotation_deg, sun_direction

TOLERANCE_DEG = 0.05


@pytest.mark.parametrize(("latitude", "longitude"), [(48, 12), (-34, 151), (65, -148), (0, 0)])
def test_elevation_and_incidence_from_2000_to_2050(latitude, longitude):
    time_s = np.random.default_rng(1).integers(946_684_800, 2_524_608_000, 500)
    times = pd.to_datetime(time_s, unit="s", utc=True)
    expected = pvlib.solarposition.spa_python(times, latitude, longitude)
    incidence_deg = pvlib.irradiance.aoi(35, 120, expected["zenith"], expected["azimuth"])

    sun = sun_direction(time_s, latitude, longitude)

    np.testing.assert_allclose(sun.elevation_deg, expected["elevation"], 0, TOLERANCE_DEG)
    found_deg = np.degrees(np.arccos(sun.cos_incidence(35, 120)))
    np.testing.assert_allclose(found_deg, incidence_deg, 0, TOLERANCE_DEG)


@pytest.mark.parametrize(
    "mount", [(0, 180, 55, 0.35), (0, 0, 60, 0), (20, 170, 45, 0.5), (0, 90, 90, 0.3)]
)
@pytest.mark.parametrize("latitude", [56, -27])
def test_a_single_axis_mount_turns_and_backtracks_as_in_pvlib(mount, latitude):
    tilt_deg, azimuth_deg, max_angle_deg, cover = mount
    sun = sun_direction(np.arange(1_735_689_600, 1_767_225_600, 7001), latitude, 10)
    sun_azimuth_deg = np.degrees(np.arctan2(sun.east, sun.north))
    theirs = pvlib.tracking.singleaxis(
        90 - sun.elevation_deg,
        sun_azimuth_deg,
        tilt_deg,
        azimuth_deg,
        max_angle_deg,
        cover > 0,
        cover,
    )
    rotation_deg, day = mount_rotation_deg(sun, *mount), sun.up > 0
    assert rotation_deg == pytest.approx(np.nan_to_num(theirs["tracker_theta"]), abs=1e-6)
    cosine = sun.cos_to(mount_normal(rotation_deg, tilt_deg, azimuth_deg))
    assert cosine[day] == pytest.approx(np.cos(np.radians(theirs["aoi"][day])), abs=1e-9)
