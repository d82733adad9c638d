"""What a string shows through its inverter's own meter: a voltage and a current.

`instant` reads each sample and keeps the means of the solar day's half hours. At dusk, `day`
compares those with the string's `peers` and its own `history`. Means are needed since inverters
sample at different moments, and so under different clouds. A whole day is needed since only that
tells a weak string, shade and a limited inverter apart.
"""
