"""A plant without nodes, and what its two inverters report over some June days."""

import numpy as np
import pandas as pd

from pvtriage.readings import InverterStatus
from pvtriage.sun import sun_direction
from tests.plants import DATASHEET, make_plant

FIRST_DAY = pd.Timestamp("2025-06-10", tz="Europe/Berlin")
INPUTS = (1, 2, 3, 4)
_MODULES = 18
_LATER_S = {"INV1": 0, "INV2": 40}  # within each period


def plant_of_inverters(period_s=900, **keys):
    """Inputs 1 and 2 of each inverter share an MPPT, and so do 3 and 4."""
    common = {"module_type": "main", "tilt_deg": 30, "azimuth_deg": 180, "modules": _MODULES}
    strings = [
        {"id": f"{inverter}-{number}", "inverter": inverter, "mppt": (number + 1) // 2} | common
        for inverter in _LATER_S
        for number in INPUTS
    ]
    sampling = {"period_s": period_s, "batch_samples": 1}
    return make_plant(sampling=sampling).replace(has_nodes=False, strings=strings, **keys)


def at(day, hour=0):
    """The first day is 0."""
    return FIRST_DAY + pd.Timedelta(days=day, hours=hour)


def sound_days(days, period_s=900):
    """A row for each device and instant by day, as fine as an inverter's registers are."""
    ticks = pd.date_range(at(0), at(days), freq=f"{period_s}s", inclusive="left")
    time_s = ticks.as_unit("s").asi8
    sun = sun_direction(time_s, 48.1, 11.6)
    sky = 0.85 + 0.08 * np.sin(time_s / 50_000) + 0.05 * np.sin(time_s / 1700)
    light = sky * (0.9 * np.clip(sun.cos_incidence(30, 180), 0, 1) + 0.15 * sun.up)
    ticks, light = ticks[sun.up > 0.1], light[sun.up > 0.1]
    voltage_v = _MODULES * DATASHEET["vmp_v"] * (1 - 0.08 * light + 0.02 * np.log(light))
    noise, frames = np.random.default_rng(0), []
    for inverter, later_s in _LATER_S.items():
        times = {"time": ticks + pd.Timedelta(seconds=later_s)}
        frames.append(pd.DataFrame(times | {"device": inverter, "status": InverterStatus.RUNNING}))
        for pair in (INPUTS[:2], INPUTS[2:]):
            shared_v = (voltage_v * noise.normal(1, 0.003, len(ticks))).round(1)
            for number in pair:
                current_a = DATASHEET["imp_a"] * light * noise.normal(1, 0.005, len(ticks))
                values = {"voltage_v": shared_v, "current_a": current_a.round(2)}
                frames.append(pd.DataFrame(times | {"device": f"{inverter}-{number}"} | values))
    return pd.concat(frames).sort_values("time", kind="stable", ignore_index=True)


def during(rows, devices, since, until=None):
    """Which rows are of the devices whose names begin so."""
    in_time = rows.time.between(since, until or rows.time.max())
    return in_time & rows.device.str.startswith(devices)


def write_rows(path, rows):
    rows.to_csv(path, index=False)
    return path
