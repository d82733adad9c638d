"""The numbers that the default rules go by: each one's value, unit and origin.

The end of a name is its unit. `_C` is °C, `_SUNS` is light where 1 is 1000 W/m², and `_UP` is the
sine of the sun's elevation. The others are shares or counts. What a plant file may change is in
`pvtriage.plant.thresholds`.
"""

import math
from typing import Annotated, TypeVar

_Number = TypeVar("_Number", int, float)
Paper = Annotated[_Number, "J. Korean Solar Energy Soc. 38(3), 2018"]
Datasheet = Annotated[_Number, "datasheet"]
Physics = Annotated[_Number, "physics"]
Tuned = Annotated[_Number, "tuned on simulated plants"]  # those with seeds below 1000

HOUR_S = 3600
DAY_S = 24 * HOUR_S

# Sensors and parts.
PROBE_POWER_ON_C: Datasheet[float] = 85.0  # A DS18B20 before its first conversion.
PROBE_HIGHEST_C: Datasheet[float] = 125.0  # A DS18B20 in a box that is this hot or hotter.
BOX_RATED_C: Datasheet[float] = 85.0  # A usual junction box.
BOX_RISE_C_PER_W: Physics[float] = 5.5  # A potted box in still air.
DIODE_RISE_C: Physics[float] = 42.0  # More than one conducting diode warms a box.
DIODE_DROP_V: Datasheet[float] = 0.42  # A Schottky diode at a string's usual current.
SHORT_RISE_V: Physics[float] = 0.1  # 0.2 Ω at the 0.5 A that a string leaves at its peak.
SHORT_UNLOADED_RISE: Physics[float] = 0.08  # Of the voltage: 0.35 Ω at 9 A, at open circuit.
HIGHEST_OF_VOC: Physics[float] = 1.3  # At −45 °C.
HIGHEST_OF_ISC: Physics[float] = 1.6  # At the bright edge of a cloud.
BOX_OVER_CELLS_C: Paper[float] = 2.0  # In full sun. The box is 3 to 5 °C above the back.

# The time of day.
LONGEST_STEP_MIN: Tuned[float] = 15.0  # A longer step is a gap, unless it repeats.
NIGHT_S: Tuned[int] = 2 * HOUR_S  # After this much silence, a string wakes anew.
WAKING_MIN: Tuned[int] = 10
ALL_HOURS_S: Physics[int] = 20 * HOUR_S  # Nearly every position of the sun has had its turn.
FASTEST_COOLING_C_PER_MIN: Tuned[float] = 0.2  # Of the air. A faster fall is a wild value.
TWILIGHT_OVER_S: Tuned[int] = 20 * 60
TWILIGHT_UP: Tuned[float] = math.sin(math.radians(6))
LOW_SUN_UP: Tuned[float] = math.sin(math.radians(15))  # Under cloud, nodes may wake this late.

# Light and load, as nodes show them. Load is 0 at open circuit and 1 at the peak.
DIMMEST_SUNS: Tuned[float] = 0.015  # About where a module can first feed its node.
FULL_SUN_RISE_C: Physics[float] = 42.0  # Of a box since dawn: 28 module, 4 box and 10 air.
HOTTEST_DAWN_C: Tuned[float] = 40.0  # Above it, the readings did not begin at a dawn.
DARKEST_SKY: Tuned[float] = 0.2  # Of a clear sky's light.
USUAL_SKY: Tuned[float] = 0.65
LOADED: Tuned[float] = 0.5
UNLOADED: Tuned[float] = 0.4
UNLOADED_BY_CURRENT: Tuned[float] = 0.7  # In dim light the load is known only roughly.
UNSOUND_LOAD: Tuned[float] = 1.8  # No sound module stands here on an MPPT of its own.

# A module with a node against its string, in shares of a sound module's voltage.
AGREEING: Tuned[float] = 0.04  # Sound modules at the peak are this near the best.
STEP_TOLERANCE: Physics[float] = 0.05  # A diode's drop, and the spread between modules.
FALLEN: Tuned[float] = 0.15
STEADY: Tuned[float] = 0.02  # A module on the flat of its curve swings several times as far.
WARM_C: Tuned[float] = 5.0  # Over its peers: more than wind does to a box.
BASELINE_MIN: Tuned[float] = 600.0
FIT_MIN: Tuned[int] = 45  # Under load without being low, which no weak module manages.

# Optimisers.
OPTIMISER_AGREEING: Tuned[float] = 0.1  # Meters are within 3 % each way, modules within 2 %.
OPTIMISER_UNSHADED: Tuned[float] = 0.75  # Of the current. A weak module keeps its voltage.
OPTIMISER_NO_CURRENT: Tuned[float] = 0.005  # Of Isc.
OPTIMISER_BRIGHT_SUNS: Physics[float] = 0.05  # A meter's step of 5 mA is 1 % of the current.
OPTIMISER_LIT_SUNS: Tuned[float] = 0.06  # Inverters start at about 0.01.
OPTIMISER_STEADY: Tuned[float] = 0.04  # A cloud's edge halves the light in a minute.
OPTIMISER_REPORTS_WITHIN_MIN: Tuned[float] = 1.0
OPTIMISER_DULL: Tuned[float] = 0.4  # Of a clear sky's light. Cloud passes about 0.3.
OPTIMISER_PEAK_LOAD: Tuned[float] = 0.85  # It is cooler than the cells, so load reads high.
OPTIMISER_LOW: Tuned[float] = 0.1  # Of the power: more than two meters differ by.
OPTIMISER_FIT: Tuned[float] = 0.07
OPTIMISER_LOW_SUNS: Tuned[float] = 0.015  # A meter's offset or a slight leak takes as much.
OPTIMISER_BURIED: Tuned[float] = 0.05  # The deepest shadow leaves more, as diffuse light.
OPTIMISER_LEAKY: Tuned[float] = 0.1  # Of the voltage in twilight. Shade takes a third of it.
OPTIMISER_DAY_UP: Tuned[float] = 0.17  # At 10°, the sun wakes the optimisers of every plane.

# Snow.
SNOW_LINGERS_S: Tuned[int] = 10 * DAY_S  # On a module that has not been seen bare since.
SNOW_THAWED_C: Tuned[float] = 30.0
SNOW_BARE_MIN: Tuned[int] = 30

# Shade.
SHADE_PLAIN_MIN: Tuned[int] = 60  # With a warm diode for so long, one day is enough.
SHADE_BREAK_S: Tuned[int] = 15 * 60  # A cloud takes the shadow away for a while.
SHADE_DEEP: Tuned[float] = 0.12  # Of the voltage. Sound modules do not stray so far.
SHADE_DARK: Tuned[float] = 0.08  # Of the photocurrent: twice what sound modules differ by.
SHADE_MEMORY_S: Physics[int] = 21 * DAY_S  # The sun's path moves little in this time.
SHADE_CLEAR_SKY: Tuned[float] = 0.8
SHADE_SURE_SUNS: Tuned[float] = 0.6  # No overcast day warms the boxes so much.
SHADE_CLEAR_PASSES: Tuned[int] = 3  # Of the sun through its hours, without a shadow.
SHADE_FORGOTTEN_S: Tuned[int] = 60 * DAY_S  # Where the sky is not known.

# A lost substring.
STEP_PASSED_MIN: Tuned[int] = 10
STEP_REPAIRED_MIN: Tuned[int] = 120
STEP_ALL_DAY_MIN: Tuned[int] = 8 * 60  # Of load.
STEP_PATIENCE_MIN: Tuned[int] = 16 * 60  # Of load. Then the likelier cause is named.
STEP_LIT_SUNS: Tuned[float] = 0.08
STEP_DULL_MIN: Tuned[int] = 30
STEP_NO_SHADOW_MIN: Tuned[int] = 20 * 60  # Of load, for a sky that is never dull.

# A short or an open substring. Odds are natural logarithms, and in favour of a short.
BARELY_WARM_C: Tuned[float] = 2.5  # In the mean of hours.
LOWEST_SHORT_OHM: Tuned[float] = 0.03
HIGHEST_SHORT_OHM: Tuned[float] = 1.0
SPREAD: Tuned[float] = 0.012  # Of a sound module's voltage, about its peers'.
SPREAD_WITH_BASELINE: Tuned[float] = 0.006
WARM_C_PER_SUN: Tuned[float] = 10.0  # A conducting diode's 4 W give 18 or more.
COOL_C_PER_SUN: Tuned[float] = 6.0  # Wind gives 5 at most.
TELLING_SUNS: Tuned[float] = 0.25
CERTAIN_ODDS: Tuned[float] = 4.0  # 55 to 1.
SHORT_ODDS: Tuned[float] = 7.0
BREAK_ODDS: Tuned[float] = -5.0  # Weaker: a bad joint beside a short passes for a diode.
LEAST_VOLTAGE_ODDS: Tuned[float] = -3.0
ONE_COOL_BOX_ODDS: Physics[float] = math.log(3 / 2)  # The probe is in one box of three.

# An open diode.
OPEN_DIODE_SUNS: Tuned[float] = 0.3
OPEN_DIODE_LOAD: Tuned[float] = 0.3  # Under less, shaded substrings can rest between steps.
OPEN_DIODE_COOL_C: Tuned[float] = 2.0
OPEN_DIODE_MIN: Physics[int] = 25  # Three time constants of a box.
OPEN_DIODE_DAYS: Tuned[int] = 2

# A hot box.
BOX_AGREEING_C: Tuned[float] = 5.0
BOX_STEEPEST_C: Tuned[float] = 40.0  # Between samples. A wild value jumps further.
BOX_AGREEING_S: Tuned[int] = 65 * 60  # A logger may sample hourly.
BOX_COOLING_S: Physics[int] = 40 * 60  # Five time constants of a box.
BOX_REPAIRED_MIN: Tuned[int] = 90
BOX_DANGER_PASSED_S: Tuned[int] = 14 * DAY_S

# A weak module.
WEAK_REPAIRED_MIN: Tuned[int] = 8 * 60
WEAK_MOSTLY: Tuned[float] = 0.6  # Of the time under load.
WEAK_PLAINLY: Tuned[float] = 0.095  # Of the voltage. Sound modules lack up to 0.08.
WEAK_STRETCH_MIN: Tuned[int] = 30  # This and the rest are for optimisers.
WEAK_MOST_STRETCHES: Tuned[float] = 0.8  # The shade of a wall can take half of the day.
WEAK_PASSED_MIN: Tuned[int] = 2 * 60
WEAK_UNCLIPPED_SUNS: Tuned[float] = 0.65  # No inverter is so small that it clips here.
WEAK_LIKE_A_SHADOW: Tuned[float] = 0.25  # Of the current. A clear sky's beam is over half.
WEAK_ENOUGH_PEERS: Tuned[int] = 5
WEAK_KNOWN_MIN: Tuned[int] = 3 * 60
WEAK_MEMORY_MIN: Tuned[int] = 48 * 60
WEAK_MOST_EXCUSED: Tuned[float] = 0.02  # As a meter's error, so that a slow decline shows.
WEAK_FASTEST_WORSENING: Tuned[float] = 0.005  # In a stretch. More is shade on top.

# Potential-induced degradation.
PID_TWILIGHTS: Tuned[int] = 3  # In a row, so both dawn and dusk.
PID_RECOVERED_TWILIGHTS: Tuned[int] = 6
PID_FEW_NODES: Tuned[int] = 6  # In a string this short, only the first may leak.
PID_COSTLY: Tuned[float] = 0.03  # Of a module's voltage under load.

# A faulty or silent sensor.
SENSOR_SUSPECT_SAMPLES: Tuned[int] = 5
SENSOR_STUCK_SAMPLES: Tuned[int] = 20
SENSOR_PEERS_MOVED_C: Tuned[float] = 8.0
SENSOR_REPAIRED_MIN: Tuned[int] = 30
BURNING_RISE_C: Tuned[float] = 15.0
BURNING_C: Tuned[float] = 60.0
SILENT_DAYLIGHT_MIN: Tuned[int] = 20 * 60  # Where no twilight shows an open circuit.
SILENT_BACK_MIN: Tuned[int] = 15

# An open string, or an inverter that is off.
RUNNING_SUNS: Tuned[float] = 0.1  # Any inverter runs in this light.
OUTAGE_DIM_SUNS: Tuned[float] = 0.04
OUTAGE_SUN_UP: Tuned[float] = 0.1
SUNLIT_RISE_C: Tuned[float] = 12.0
NO_CURRENT: Tuned[float] = 0.01  # Of Isc.
RUNNING_CURRENT: Tuned[float] = 0.02
OPEN_LOAD: Tuned[float] = 0.3
RUNNING_LOAD: Tuned[float] = 0.6
SURELY_OPEN_LOAD: Tuned[float] = 0.03  # Curtailed to a fifth, a string stands at 0.15.
PARALLEL_RATIO: Tuned[float] = 1.05  # Parallel strings agree within the error of their sums.
OPEN_BY_VOLTAGE_MIN: Tuned[int] = 4 * 60  # Shade can look the same for hours.
OFF_BY_VOLTAGE_MIN: Tuned[int] = 7 * 60  # So can curtailment, but not all day.
OUTAGE_BACK_MIN: Tuned[int] = 10
OUTAGE_LASTING_MIN: Tuned[int] = 180  # A grid trip is over by then.

# Costs.
COST_SUNS: Tuned[float] = 0.7  # Most of a year's energy comes near these conditions.
COST_CELL_C: Tuned[float] = 40.0
BYPASSED_V: Physics[float] = -1.3  # A module whose three diodes conduct.
USUAL_HEAT_LOSS: Tuned[float] = 0.05
