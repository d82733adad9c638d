import numpy as np

from pvtriage.readings import Readings


def readings(time_s, device, **values):
    columns = {name: np.array(column, float) for name, column in values.items()}
    return Readings(np.array(time_s), np.array(device), columns)


def test_joining_fills_absent_channels_with_unknown():
    joined = Readings.join([readings([1], [0], voltage_v=[30]), readings([2], [1], current_a=[8])])
    np.testing.assert_array_equal(joined.values["voltage_v"], [30, np.nan])
    np.testing.assert_array_equal(joined.values["current_a"], [np.nan, 8])


def test_of_repeated_rows_the_first_stays():
    distinct = readings([2, 1, 2, 1], [0, 1, 0, 0], voltage_v=[10, 20, 30, 40]).distinct()
    assert distinct.values["voltage_v"].tolist() == [40, 10, 20]


def test_impossible_values_become_unknown_and_are_counted():
    possible, count = readings([1, 2, 3], [0, 0, 0], jb_temp_c=[-127, 85, np.inf]).possible()
    assert count == 2
    np.testing.assert_array_equal(possible.values["jb_temp_c"], [np.nan, 85, np.nan])


def test_renumbering_drops_devices_without_a_number():
    renumbered = readings([1, 2, 3], [0, 1, 2]).renumbered(np.array([5, -1, 0]))
    assert (renumbered.time_s.tolist(), renumbered.device.tolist()) == ([1, 3], [5, 0])


def test_a_status_is_a_whole_number_that_has_a_meaning():
    possible, count = readings(range(5), [0] * 5, status=[0, 1, 2.5, 5, 6]).possible()
    assert count == 3
    np.testing.assert_array_equal(possible.values["status"], [np.nan, 1, np.nan, 5, np.nan])
