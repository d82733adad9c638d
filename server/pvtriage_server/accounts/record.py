"""A plant's weather and power from the store, as the analyses take them."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import TYPE_CHECKING, Literal

import numpy as np
from sqlalchemy import Connection

from pvtriage.arrays import Floats, Ints
from pvtriage.errors import InputError
from pvtriage.plant import Plant
from pvtriage.plant.accounting import Accounting, settings_of
from pvtriage.sun import sun_direction
from pvtriage_server.buckets import DAY_S, HOUR_S, bucket_edges
from pvtriage_server.quarters import ARRAY_CHANNELS, QUARTER_S, RATING_OF
from pvtriage_server.store import yields
from pvtriage_server.store.devices import Devices

if TYPE_CHECKING:
    import pandas as pd

    from pvtriage.energy import Losses, Trend

By = Literal["interval", "day", "month", "year"]

# Inverters sleep below about 2 % of full sun, each at its own time, and many then say nothing.
_ASLEEP_BELOW_WM2 = 20
_LIGHT_AND_POWER = ("poa_wm2", *RATING_OF)


@dataclass(frozen=True)
class Record:
    """Quarter-hour means. It holds no connection, so an analysis keeps no transaction open."""

    plant: Plant
    starts_s: Ints
    columns: dict[str, Floats]
    settings: Accounting
    warnings: list[str]
    partial_ac_w: Floats  # of the other inverters where one is missing, and else NaN
    earlier: "Record | None" = None  # the years to compare with, if the range leaves some out

    def __bool__(self) -> bool:
        """Whether there is anything to account for."""
        names = self.columns.keys()
        return not names.isdisjoint(_LIGHT_AND_POWER) or names >= set(ARRAY_CHANNELS)

    def losses(self, by: By) -> "Losses":
        from pvtriage.energy import losses

        found = losses(self._frame(), by=by, **self.settings.model_dump(exclude_none=True))
        if self.earlier and by in ("month", "year"):
            from pvtriage_server.accounts.year_before import compared

            with suppress(InputError):  # a fault of other years is no reason to refuse these
                found = compared(found, self.earlier.losses(by))
        return replace(self._with_partial_energy(found), warnings=[*self.warnings, *found.warnings])

    def trend(self) -> "Trend":
        from pvtriage.energy import trend

        found = trend(self._frame(), **self.settings.model_dump(exclude_none=True))
        return replace(found, warnings=[*self.warnings, *found.warnings])

    def _with_partial_energy(self, found: "Losses") -> "Losses":
        """No ratio can rest on a sum that lacks an inverter, but its energy was delivered."""
        partial = self.partial_ac_w > 0
        if not partial.any():
            return found
        total, periods = found.total.copy(), found.periods.copy()
        starts_s = [start.timestamp() for start in periods.index[1:]]
        period = np.searchsorted(starts_s, self.starts_s[partial], "right")
        kwh = np.bincount(
            period, self.partial_ac_w[partial] / 1000 * QUARTER_S / HOUR_S, len(periods)
        )
        periods.loc[kwh > 0, "metered_kwh"] = periods["metered_kwh"].fillna(0) + kwh
        total["metered_kwh"] = periods["metered_kwh"].sum()
        return replace(found, total=total, periods=periods)

    def _frame(self) -> "pd.DataFrame":
        import pandas as pd

        index = pd.to_datetime(self.starts_s, unit="s", utc=True).tz_convert(self.plant.timezone)
        frame = pd.DataFrame(self.columns, index)
        compared = frame.filter(items=_LIGHT_AND_POWER).notna()
        if compared.all(axis=1).sum() < compared.sum().min() / 2:
            # Slow devices that are out of step. On a full grid, each value lasts until its next.
            return frame.asfreq(f"{QUARTER_S}s")
        return frame


def read(connection: Connection, plant_key: int, plant: Plant, start_s: int, end_s: int) -> Record:
    """The quarter-hours that begin in the range."""
    starts_s, columns = yields.read(connection, plant_key, start_s, end_s)
    settings, warnings, heard_w = settings_of(plant), [], columns["ac_power_w"]
    if len(starts_s):
        sources = yields.sources_of(plant, Devices(connection, plant_key))
        days_s = bucket_edges(plant.zone, int(starts_s[0]), int(starts_s[-1]) + 1, DAY_S)[:-1]
        reporting = yields.reporting(connection, plant_key, sources, days_s)
        silent = [name for name in plant.inverters if plant.numbers[name] not in reporting]
        expected_kw = sum(sources.inverters_kw.values())
        if silent and reporting and sources.meter not in reporting:
            expected_kw -= sum(sources.inverters_kw[plant.numbers[name]] for name in silent)
            settings = settings.model_copy(update={"rated_kw": expected_kw, "ac_limit_kw": None})
            warnings.append(
                f"No power of {', '.join(silent)} is stored for this time. The figures are those "
                f"of the other inverters, which have {expected_kw:,.2f} kW of modules."
            )
        columns = _of_all_inverters(plant, starts_s, columns, expected_kw)
    known = {name: values for name, values in columns.items() if np.isfinite(values).any()}
    partial_ac_w = np.where(np.isnan(columns["ac_power_w"]), heard_w, np.nan)
    return Record(plant, starts_s, known, settings, warnings, partial_ac_w)


def with_years_before(connection: Connection, plant_key: int, history: Record) -> Record:
    """So that its months and years can be compared with those that precede its range."""
    span_s, plant = yields.span_s(connection, plant_key), history.plant
    if not history or span_s is None or span_s[0] >= history.starts_s[0]:
        return history
    first, last = (plant.local_time(int(history.starts_s[at])).year for at in (0, -1))
    start_s, end_s = (
        int(datetime(year, 1, 1, tzinfo=plant.zone).timestamp()) for year in (first - 1, last)
    )
    return replace(history, earlier=read(connection, plant_key, plant, start_s, end_s))


def _of_all_inverters(
    plant: Plant, starts_s: Ints, columns: dict[str, Floats], expected_kw: float
) -> dict[str, Floats]:
    """With each power unknown where an inverter is missing from its sum, unless it is dark."""
    sun = sun_direction(starts_s + QUARTER_S // 2, plant.latitude, plant.longitude)
    poa_wm2 = columns["poa_wm2"]
    dark = np.where(np.isnan(poa_wm2), sun.up < 0, poa_wm2 < _ASLEEP_BELOW_WM2)
    result = dict(columns)
    for power, rating in RATING_OF.items():
        complete = np.isclose(result.pop(rating), expected_kw, rtol=1e-9, atol=0)
        result[power] = np.where(complete | dark, columns[power], np.nan)
    return result
