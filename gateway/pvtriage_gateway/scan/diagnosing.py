"""From the files to findings, by the same rules as `replay`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from pvtriage.findings import Finding, Severity
from pvtriage.plant import Plant
from pvtriage.readings import Readings
from pvtriage.tables.export_file import inverter_id
from pvtriage.terminal import Progress
from pvtriage_gateway import files
from pvtriage_gateway.scan import wording
from pvtriage_gateway.scan.layout import Layout, infer_layout
from pvtriage_gateway.scan.record import Record, read_exports
from pvtriage_gateway.scan.site import Site, city_of, site_from_daylight

_CELLS_AT_ONCE = 1_000_000  # the rules take a table of instants by devices


class Scan(NamedTuple):
    record: Record
    layout: Layout
    draft: Plant  # as it was wired at the end
    findings: Sequence[Finding]  # in the order raised
    mapping: Mapping[str, str]  # how each of our columns was read
    assumptions: Sequence[str]
    warnings: Sequence[str]

    def place_of(self, finding: Finding) -> tuple[str, int | None]:
        """The inverter as the file names it, and the input unless it is the whole inverter."""
        if string := self.layout.by_id.get(finding.device):
            return string.input
        names = (name for name in self.record.status if inverter_id(name) == finding.device)
        return next(names, finding.device), None

    def worst_first(self) -> list[Finding]:
        """By danger; then those that are still open; then by cost."""
        return sorted(
            self.findings,
            key=lambda f: (-list(Severity).index(f.severity), bool(f.cleared), -(f.lost_kwh or 0)),
        )


def scan_files(
    paths: Sequence[Path], zone: ZoneInfo, given: Site | None, columns: Mapping[str, str]
) -> Scan:
    record, mapping, warnings = read_exports(paths, zone, columns)
    seen = site_from_daylight(record, zone)
    if not (site := given or seen or city_of(zone)):
        raise wording.no_site_error(zone)
    layout = infer_layout(record, zone, site)
    periods = _contemporaries(record)
    findings, undecided = [], []
    for inverters in periods:
        ids = set(map(inverter_id, inverters))
        plant = layout.first_plant
        plant = plant.replace(strings=[s for s in plant.strings if s.inverter in ids])
        result = files.replay(plant, partial(_readings, record, layout, plant), "default")
        findings += result.findings
        undecided += result.undecided
    draft = layout.last_plant(findings)
    return Scan(
        record,
        layout,
        draft,
        sorted(findings, key=lambda finding: finding.raised.timestamp()),
        mapping,
        wording.assumptions(record, layout, draft, given, seen),
        [*warnings, *wording.warnings(record, layout, given, seen, periods, undecided)],
    )


def _contemporaries(record: Record) -> list[list[str]]:
    """Inverters whose readings overlap in time. One is not silent where its files do not reach."""
    spans = []
    for name, columns in record.columns_of.items():
        heard = np.flatnonzero(~np.isnan(record.current_a[:, columns]).all(axis=1))
        spans.append((heard.min(initial=len(record.time_s)), heard.max(initial=0), name))
    periods: list[list[str]] = []
    end = -1
    for first, last, name in sorted(spans):
        if first > end:
            periods.append([])
        periods[-1].append(name)
        end = max(end, last)
    return periods


def _readings(record: Record, layout: Layout, plant: Plant) -> Iterator[Readings]:
    columns = [layout.by_id[string.id].column for string in plant.strings]
    statuses = [s for name, s in record.status.items() if inverter_id(name) in plant.inverters]
    devices = plant.indices_of([*(string.id for string in plant.strings), *plant.inverters])
    # An input has no readings until it comes into use, so that the rules see it as new.
    first_rows = record.day_starts[layout.wiring.first_day[columns]]
    step = _CELLS_AT_ONCE // len(plant.devices) + 1
    with Progress("diagnosing") as progress:
        for start in range(0, len(record.time_s), step):
            rows = slice(start, start + step)
            time_s = record.time_s[rows]
            voltage_v, current_a, status = tables = np.full((3, len(time_s), len(devices)), np.nan)
            voltage_v[:, : len(columns)] = record.voltage_v[rows, columns]
            current_a[:, : len(columns)] = record.current_a[rows, columns]
            status[:, len(columns) :] = np.column_stack([own[rows] for own in statuses])
            known = ~np.isnan(tables).all(axis=0)
            known[:, : len(columns)] &= np.arange(len(time_s))[:, None] + start >= first_rows
            values = {"voltage_v": voltage_v, "current_a": current_a, "status": status}
            yield Readings(
                np.repeat(time_s, known.sum(axis=1)),
                np.broadcast_to(devices, known.shape)[known],
                {channel: table[known] for channel, table in values.items()},
            )
            progress.show(start / len(record.time_s))
