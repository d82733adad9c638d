"""A finding's chart: its device against its peers, round the finding and over the whole record."""

from base64 import b64encode
from datetime import datetime
from io import BytesIO
from typing import Any, NamedTuple

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from PIL import Image

from pvtriage.arrays import Floats, Ints
from pvtriage.findings import Finding, Kind
from pvtriage.kinds import KINDS, Chart, Scope, Sensor
from pvtriage.plots import BLUE, GREY, INK, ORANGE, drawing
from pvtriage_gateway.scan.diagnosing import Scan
from pvtriage_gateway.scan.record import DAY_S, Record
from pvtriage_gateway.scan.sunny_days import known_quantile
from pvtriage_gateway.scan.wiring import LEAST_A

_DAYS_BEFORE, _DAYS_AFTER = 2, 1


class _Lines(NamedTuple):
    """The first column is the device's, and the others are its peers'."""

    label: str
    values: Floats
    daily_label: str
    daily: Floats


def peers_of(scan: Scan, finding: Finding) -> list[str]:
    """Those that the rules name; else the rest of its group, or the other inverters."""
    strings = scan.layout.by_id
    if not (own := strings.get(finding.device)):
        return [name for name in scan.record.status if name != scan.place_of(finding)[0]]
    parallel = [
        name
        for name, other in strings.items()
        if (other.input.inverter, other.mppt) == (own.input.inverter, own.mppt) and other != own
    ]
    if finding.kind is Kind.STRING_BACKFEED and parallel:  # the current comes from these
        return parallel
    text = f",{finding.evidence.get('peers') or ''},".replace(", ", ",")
    named = [name for name in strings if f",{name},".replace(", ", ",") in text]
    return named or [n for n, other in strings.items() if other.group == own.group and other != own]


def chart_url(scan: Scan, finding: Finding) -> str:
    """A PNG in a data URL."""
    record, zone = scan.record, scan.draft.zone
    lines = _lines(scan, finding)
    raised_s = int(finding.raised.timestamp())
    day = max(int(np.searchsorted(record.time_s[record.day_starts], raised_s, "right")) - 1, 0)
    start_s = int(record.time_s[record.day_starts[day]]) - _DAYS_BEFORE * DAY_S
    end_s = max(start_s + (_DAYS_BEFORE + 1 + _DAYS_AFTER) * DAY_S, raised_s + 3600)
    rows = slice(*np.searchsorted(record.time_s, [start_s, end_s]))
    noon_s = record.time_s[[(day.start + day.stop) // 2 for day in record.days]]
    file = BytesIO()
    with rc_context({"date.converter": "concise"}), drawing(file, 9, 2.7) as figure:
        near, whole = figure.subplots(1, 2, width_ratios=[3, 2])
        near.xaxis_date(zone)
        whole.xaxis_date(zone)
        _draw(near, record.time_s[rows], lines.values[rows], 3 * record.period_s)
        _draw(whole, noon_s, lines.daily, 2 * DAY_S, marker=".")
        for axes, label in ((near, lines.label), (whole, lines.daily_label)):
            axes.set_title(label, fontsize=10)
            axes.axvline(_moments(raised_s), color=INK, lw=0.8, ls="--", label="found")
            axes.tick_params(labelsize=8)
            axes.xaxis.get_offset_text().set_fontsize(8)
        last = finding.cleared or datetime.fromtimestamp(record.time_s[-1], zone)
        span = _moments(np.array([finding.since.timestamp(), last.timestamp()], np.int64))
        whole.axvspan(*span, color=ORANGE, alpha=0.1, lw=0)
        figure.legend(
            *near.get_legend_handles_labels(), loc="outside lower left", ncols=4, fontsize=8
        )
    small = BytesIO()  # a third of the size, so that the page can be mailed
    Image.open(file).quantize(64).save(small, "png")
    return f"data:image/png;base64,{b64encode(small.getvalue()).decode()}"


def _lines(scan: Scan, finding: Finding) -> _Lines:
    record, peers = scan.record, peers_of(scan, finding)
    if finding.device not in scan.layout.by_id:
        inverters = [scan.place_of(finding)[0], *peers]
        current_a = np.column_stack([_total_a(record, name) for name in inverters])
        return _Lines(
            "All inputs' current, A", current_a, "Each day, Ah", _charge(record, current_a)
        )
    columns = [scan.layout.by_id[name].column for name in (finding.device, *peers)]
    voltage_v, current_a = record.voltage_v[:, columns], record.current_a[:, columns]
    if KINDS[finding.kind].scopes[Scope.STRING].get(Sensor.STRING_METER, ())[:1] == (
        Chart.VOLTAGE,
    ):
        working_v = np.where(current_a > LEAST_A, voltage_v, np.nan)
        daily_v = np.array([known_quantile(working_v[day], 0.5) for day in record.days])
        return _Lines("Voltage while it works, V", working_v, "Each day's median, V", daily_v)
    if finding.kind is Kind.STRING_BACKFEED:
        lowest_a = np.fmin.reduceat(current_a, record.day_starts)
        return _Lines(
            "Current, A; below 0 is backward", current_a, "Each day's lowest, A", lowest_a
        )
    return _Lines("Current, A", current_a, "Each day, Ah", _charge(record, current_a))


def _total_a(record: Record, inverter: str) -> Floats:
    current_a = record.current_a[:, record.columns_of[inverter]]
    return np.where(np.isnan(current_a).all(axis=1), np.nan, np.nansum(current_a, axis=1))


def _charge(record: Record, current_a: Floats) -> Floats:
    charge_ah = (
        np.add.reduceat(np.nan_to_num(current_a), record.day_starts) * record.period_s / 3600
    )
    return np.where(record.daily_hours(~np.isnan(current_a)) > 0, charge_ah, np.nan)


def _draw(axes: Axes, time_s: Ints, values: Floats, gap_s: int, marker: str = "") -> None:
    gaps = np.flatnonzero(np.diff(time_s) > gap_s) + 1  # no line is drawn across these
    moments = _moments(np.insert(time_s, gaps, time_s[gaps]))
    values = np.insert(values, gaps, np.nan, axis=0)
    style: dict[str, Any] = {
        "marker": marker,
        "markersize": 2 if len(values) > 60 else 5,
        "linewidth": 1,
    }
    if values.shape[1] > 1:
        low, middle, high = (known_quantile(values[:, 1:], share, 1) for share in (0.25, 0.5, 0.75))
        axes.fill_between(
            moments, low, high, color=GREY, alpha=0.3, lw=0, label="their middle half"
        )
        axes.plot(moments, middle, color=BLUE, label="peers' median", **style)
    axes.plot(moments, values[:, 0], color=ORANGE, label="this one", **style)


def _moments(time_s: Ints | int) -> Any:
    return np.asarray(time_s).astype("datetime64[s]")
