"""Two habits of logs that have the date apart from the times of day."""

import numpy as np

from bufferplan.fitting.arrays import Array
from bufferplan.fitting.logs.timestamps import DAY

_HOUR, _HALF_DAY = 3600, DAY // 2
_ENOUGH = 20


def night_shift_end(days: Array, seconds: Array) -> int:
    """The hour before which times belong to the day after their date, or 0.

    A shift's date stays the same after midnight. That shows in a log that is in order of time.
    """
    is_known = np.isfinite(days + seconds)
    days, seconds = days[is_known][:10_000], seconds[is_known][:10_000]
    if len(days) < _ENOUGH:
        return 0
    direction = 1 if days[-1] >= days[0] else -1
    steps = (direction * np.diff(days + seconds + DAY * (seconds < h * _HOUR)) for h in range(10))
    backward = [int(((each < -_HALF_DAY) & (each > -DAY)).sum()) for each in steps]
    best = int(np.argmin(backward))
    return best if backward[0] >= 3 and backward[best] <= 0.1 * backward[0] else 0


def lack_am_and_pm(starts: Array, ends: Array) -> bool:
    """Whether times of day run from 1:00 to 12:59 only, and go on from there to 1:00."""
    times = np.r_[starts, ends]
    times = times[np.isfinite(times)]
    if len(times) < 2 * _ENOUGH or times.min() < _HOUR or times.max() >= 13 * _HOUR:
        return False
    return bool((starts - ends > 8 * _HOUR).any() or np.ptp(times) > 11 * _HOUR)
