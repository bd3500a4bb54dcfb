"""Line files that leave something open, with twins that do not."""

_ROWS = """station,cycle_time [s],mtbf [min],mttr [min],buffer,slot_cost
Saw,30,60,5,2,{}
Drill,32,90,4,,
"""
#: One doubt, POINT, which is read as thousands.
PRICED, POINT = _ROWS.format("1.200"), "decimal:slot-cost"
AS_THOUSANDS, AS_DECIMALS = _ROWS.format("1200"), _ROWS.format("1.2")
#: The same, but refused until CLOCK is answered. With mm:ss, it is PRICED.
REFUSED = PRICED.replace("mttr [min]", "mttr").replace(",5,", ",5:00,").replace(",4,", ",4:00,")
CLOCK = "time-form:mttr"
