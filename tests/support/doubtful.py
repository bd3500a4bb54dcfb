"""Line files that leave something open, each with a twin that does not."""

_ROWS = "station,cycle_time [s],mtbf [min],mttr [min],buffer,hours\nSaw,30,60,5,2,{0}\nDrill,32,90,4,,{0}\n"
#: One doubt: CLOCK, which is read as 12-hour.
SHIFT, CLOCK = _ROWS.format("Mon-Fri 6-2"), "clock:hours"
SHIFT_AS_12_HOUR = _ROWS.format("Mon-Fri 06:00-14:00")
SHIFT_AS_24_HOUR = _ROWS.format("Mon-Fri 06:00-02:00")
