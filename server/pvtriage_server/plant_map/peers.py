"""A module's voltage and a string's current, each against the median of its peers."""

import numpy as np

from pvtriage.arrays import Floats, Ints

_FEWEST_PEERS = 3  # of two that differ, nothing tells which is wrong
_LOWEST_MEDIAN_V = 5  # in the dark, a small difference would be a large share
_LOWEST_SHARE = 0.05  # of the rated current: below it, meters' offsets swamp a comparison


def percent_off_peers(voltage_v: Floats, lengths: Ints) -> Floats:
    """The rows are modules, in strings of these lengths. The columns are instants."""
    median_v = _medians(voltage_v, lengths)
    return np.asarray(
        100 * (voltage_v / np.where(median_v < _LOWEST_MEDIAN_V, np.nan, median_v) - 1)
    )


def percent_off_group(shares: Floats, groups: Ints) -> Floats:
    """The rows are strings' currents as shares of their rating. Each is summed over the columns."""
    order, medians = groups.argsort(kind="stable"), np.empty_like(shares)
    medians[order] = _medians(shares[order], np.unique(groups, return_counts=True)[1])
    counts = (medians >= _LOWEST_SHARE) & ~np.isnan(shares)
    expected = np.where(counts.any(axis=1), medians.sum(axis=1, where=counts), np.nan)
    return np.asarray(100 * (shares.sum(axis=1, where=counts) / expected - 1))


def _medians(values: Floats, lengths: Ints) -> Floats:
    """For each value, the median of its column within its run of rows."""
    is_row = np.arange(lengths.max()) < lengths[:, None]
    by_run = np.full((*is_row.shape, values.shape[1]), np.nan)
    by_run[is_row] = values
    by_run.sort(axis=1)  # NaN goes last
    known = np.count_nonzero(~np.isnan(by_run), axis=1, keepdims=True)
    middle = np.concatenate([(known - 1) // 2, known // 2], axis=1)
    medians = np.take_along_axis(by_run, middle, axis=1).mean(axis=1)
    medians[known[:, 0] < _FEWEST_PEERS] = np.nan
    return np.asarray(medians.repeat(lengths, axis=0))
