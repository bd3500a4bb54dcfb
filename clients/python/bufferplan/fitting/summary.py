"""A fit in words and tables, for the terminal and the report alike."""

from collections.abc import Iterable

from bufferplan.doubts import Doubt
from bufferplan.fitting.results import Fit, FittedMode, LoggedReason, Range, Trust
from bufferplan.formatting import counted, decimals, listed
from bufferplan.line import Distribution
from bufferplan.summaries import answers
from bufferplan.summaries.assumptions import Inspection
from bufferplan.summaries.routing import shares_parts

FATES = {
    "stops": "Failures, which were fitted",
    "joined": "Joined to the stop that they continue",
    "merged": "Merged into a stop that they overlap",
    "planned": "Set aside: planned",
    "starved": "Set aside: starved",
    "blocked": "Set aside: blocked",
    "waiting": "Set aside: waiting",
    "running": "Set aside: running",
    "outside_hours": "Set aside: outside working hours",
    "outside_period": "Set aside: outside the period",
    "too_short": "Set aside: too short",
    "ignored": "Ignored, as you asked, or cancelled",
    "not_data": "Repeated headers and totals",
    "unreadable": "Cannot be read",
    "unlogged": "Set aside: not logged",
    "whole_line": "Set aside: unplanned stops of the whole line",
}
_BASES = {"words": "its words", "timing": "its timing", "you": "you", "default": "default"}
_OPERATING = {
    "produced": "An MTBF counts only operating time: what a station needs for {:,.0f} good parts.",
    "simulation": "An MTBF counts only operating time: what a station needs for {:,.0f} good "
    "parts, which is what a simulation makes in the period.",
    "log": "MTBFs are in working time, less stops and logged waiting. Waiting that is not logged "
    "makes them too long; --line allows for it.",
}

AVAILABILITY = (
    "Observed availability is the share of this period's working time that was not lost to logged "
    "failures. Waiting counts as available, and parallel machines' times are added up."
)


def unit_for(seconds: float) -> tuple[str, int]:
    return ("s", 1) if seconds < 180 else ("min", 60) if seconds < 3 * 3600 else ("h", 3600)


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def duration(seconds: float) -> str:
    unit, size = unit_for(seconds)
    return f"{_short(seconds / size)} {unit}"


def time_range(time: Range | None) -> str:
    if time is None:
        return ""
    size = unit_for(time.mean)[1]
    return f"{duration(time.mean)} ({_short(time.low / size)} to {_short(time.high / size)})"


def distribution_name(time: Distribution) -> str:
    return f"{time.kind}" + (f", cv {time.cv:.2g}" if time.cv else "")


def row_table(fit: Fit) -> list[list[str]]:
    rows = [[FATES[fate], f"{count:,}"] for fate, count in fit.rows.items() if count]
    return [["What became of the rows", "Rows"], *rows, ["In all", f"{sum(fit.rows.values()):,}"]]


def reason_table(logged: Iterable[LoggedReason], most: int) -> list[list[str]]:
    """Reasons that were set aside come first, so that they are the last to be cut off."""
    reasons = sorted(logged, key=lambda each: each.kind == "failure")
    rows = [[each.name, each.kind, _BASES[each.basis], f"{each.rows:,}"] for each in reasons[:most]]
    if rest := reasons[most:]:
        kinds = ", ".join(dict.fromkeys(each.kind for each in rest))
        rows.append([f"{len(rest):,} more", kinds, "", f"{sum(each.rows for each in rest):,}"])
    return [["Reason", "Taken as", "By", "Rows"], *rows]


def mode_table(fit: Fit) -> list[list[str]]:
    rows = [["Station", "Mode", "Up times", "Repairs", "Stops", "Lost", "MTBF", "MTTR"]]
    for station in fit.stations:
        entries = [
            [
                _named(mode),
                distribution_name(mode.uptime),
                distribution_name(mode.repair),
                *_figures(mode),
            ]
            for mode in station.modes
        ]
        if len(entries) != 1:
            stops, down = f"{station.stops:,}", duration(station.down)
            times = time_range(station.mtbf), time_range(station.mttr)
            entries.append(["All" if entries else "None", "", "", stops, down, *times])
        rows += [[station.name if n == 0 else "", *entry] for n, entry in enumerate(entries)]
    return rows


def availability_table(fit: Fit) -> list[list[str]]:
    rows = [["Station", "Working time", "Lost", "Stops", "Observed availability"]]
    for station in fit.stations:
        times = duration(station.working), duration(station.down)
        rows.append([station.name, *times, f"{station.stops:,}", _share(station.availability)])
    return rows


def _share(share: float | None) -> str:
    """With enough decimals that a station which stopped does not show 100%."""
    if share is None:
        return ""
    return f"{min(share, 0.9999):.2%}" if 0.999 < share < 1 else f"{share:.1%}"


def longest_stop_table(fit: Fit, most: int) -> list[list[str]]:
    """`most` is for each station."""
    rows = [["Station", "Longest stops", "Began", "Length", "Of time lost", "Log row"]]
    for station in fit.stations:
        for number, stop in enumerate(station.longest_stops[:most]):
            share = stop.length / station.down if station.down else 0
            figures = duration(stop.length), f"{share:.0%}" if share >= 0.01 else "under 1%"
            began = stop.start.isoformat()[:16].replace("T", " ")
            row = f"{stop.sheet}, {stop.row}" if stop.sheet else str(stop.row)
            rows.append(["" if number else station.name, stop.reason, began, *figures, row])
    return rows


def _named(mode: FittedMode) -> str:
    return f"{mode.name} ({len(mode.reasons):,} reasons)" if len(mode.reasons) > 1 else mode.name


def _figures(mode: FittedMode) -> list[str]:
    stops = f"{mode.stops:,}" + (f" + {mode.unseen_stops:,}" if mode.unseen_stops else "")
    return [stops, duration(mode.down), time_range(mode.mtbf), time_range(mode.mttr)]


def method(fit: Fit) -> list[str]:
    lines = [f"The period is {fit.since:%Y-%m-%d %H:%M} to {fit.until:%Y-%m-%d %H:%M}."]
    lines[0] += f" Working time: {fit.hours}"
    lines[0] += f", less {duration(fit.planned)} of planned stops." if fit.planned else "."
    done = {
        "trimmed": "Time outside working hours was cut out of {}.",
        "began_before": "Under way when the log begins, and so not counted as a failure: {}.",
        "went_on": "Under way when the log ends, and given the expected length: {}.",
    }
    lines += [
        done[key].format(counted(count, "stop")) for key, count in fit.adjusted.items() if count
    ]
    if fit.shortest:
        modes = [mode for station in fit.stations for mode in station.modes]
        lines.append(f"Stops under {duration(fit.shortest)} are not in the log.")
        if any(mode.unseen_stops for mode in modes):
            lines[-1] += " Their estimated number follows a + under Stops. The means include them."
        if unknown := sum(mode.unseen_stops is None for mode in modes):
            lines[-1] += (
                f" For {counted(unknown, 'mode')} they cannot be estimated, so the means are of "
                "the longer stops alone."
            )
    lines.append(_OPERATING[fit.operating_basis].format(fit.produced))
    if fit.line and fit.line.buffers is not None and shares_parts(Inspection(fit.line).facts):
        lines.append("Each lane's or machine's share of them is simulated, with today's buffers.")
    return lines


def throughput_range(trust: Trust) -> str:
    spread = trust.throughput_range
    if not spread:
        return ""
    places = decimals(spread.mean, (spread.high - spread.low) / 2)
    return f"{spread.low:,.{places}f} to {spread.high:,.{places}f} {trust.throughput.unit}"


def observed(trust: Trust) -> str:
    places = decimals(trust.throughput.mean, trust.throughput.half_width)
    return f"{trust.observed:,.{places}f} {trust.throughput.unit}"


def verdicts(fit: Fit) -> list[str]:
    """Sentences on how far to trust the fit."""
    if not (trust := fit.trust):
        lacking = "today's buffers" if fit.line else "a line"
        return [f"Without {lacking}, nothing was simulated."]
    lines = [f"The fitted line makes {trust.throughput} with today's buffers."]
    if trust.with_planned_stops:
        lines.append(
            "It leaves out the planned stops of single stations. With those, it makes "
            f"{trust.with_planned_stops}."
        )
    if trust.difference is not None:
        lines.append(f"Observed: {observed(trust)}. The fit differs by {trust.difference:+.2%}.")
    else:
        lines.append("To check that against what the plant made in the period, give --produced.")
    if trust.throughput_range:
        stops = counted(sum(station.stops for station in fit.stations), "stop")
        lines.append(
            f"The log has only {stops}, so the true long-run throughput could be anywhere from "
            f"{throughput_range(trust)}."
        )
    if (gain := trust.gain) and trust.best_allocation:
        outcome = "holds" if trust.gain_survives else "may NOT be real"
        lines.append(
            f"The best allocation of today's slots, {listed(trust.best_allocation, 16)}, gains "
            f"{gain.mean:+.2%} ({gain.low:+.2%} to {gain.high:+.2%}). "
            f"Allowing for the limited data, the gain {outcome}."
        )
    elif trust.resamples and fit.line and len(fit.line.buffers or ()) > 1:
        lines.append("No better allocation of today's slots was found.")
    return lines + answers.approximations([trust.run])


def doubts(fit: Fit) -> list[Doubt]:
    """The open doubts of the log, and then those of the line."""
    return [*fit.doubts, *(fit.line.doubts if fit.line else ())]


def other_warnings(fit: Fit) -> list[str]:
    """Without those that only repeat a doubt."""
    return [text for text in fit.warnings if text not in fit._warned.values()]


def grouped(warnings: Iterable[str]) -> list[str]:
    """Warnings that say the same of several stations or rows, as one."""
    places: dict[str, list[str]] = {}
    for warning in warnings:
        place, colon, text = warning.partition(": ")
        places.setdefault(colon + text if colon else warning, []).append(place if colon else "")
    return ["; ".join(each) + text for text, each in places.items()]


def intervals(fit: Fit) -> str:
    lines = "Brackets hold 95% intervals."
    if trust := fit.trust:
        lines += f" Simulated: {answers.described(trust.run)}"
        lines += f"; and {trust.resamples:,} resamples of the stops." if trust.resamples else "."
    return lines
