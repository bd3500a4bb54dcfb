"""A time with its spread in one cell: TRIA(3, 4, 8), Random.Normal(40, 4), 40 ± 4 or 35-45."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from bufferplan.formatting import significant
from bufferplan.linefiles.values.amounts import Amount, Spread
from bufferplan.linefiles.values.numbers import CellError, NumberReader, shown, to_half_width
from bufferplan.linefiles.values.questions import Question
from bufferplan.linefiles.words.distribution_names import CALL, KINDS

_NUMBER = r"[0-9.,]*[0-9](?::[0-9:]+)?"
_UNIT = r"(?: ?(?![eE]-)[^\W\d]+\.?)?"
_CALL = re.compile(
    rf"(?:(?P<shift>-?{_NUMBER}) ?\+ ?)?{CALL}(?P<inside>[^()]*)[)\]] ?(?P<unit>\D*)", re.IGNORECASE
)
_PLUS_MINUS = re.compile(rf"({_NUMBER})({_UNIT}) ?(?:±|\+/?-) ?({_NUMBER})( ?%|{_UNIT})")
_TO = r"[-\u2010-\u2015~\u301c]|\.{2,3}|\u2026|to|bis|à|a"
_RANGE = re.compile(rf"({_NUMBER})({_UNIT}) ?(?:{_TO}) ?({_NUMBER})({_UNIT})")
_PARAMETERS = {"deterministic": 1, "exponential": 1, "triangular": 3}  # the others have 2
_LARGEST_SHAPE = {"gamma": 50, "erlang": 50, "weibull": 20}  # that anyone is likely to mean

ReadTime = Callable[[str], Amount]


class _Reading(NamedTuple):
    """One meaning of a distribution's parameters."""

    mean: Fraction
    cv: float | None = None
    ends: tuple[Fraction, Fraction] | None = None


@dataclass
class _Call:
    cell: str
    kind: str
    tool: str  # Arena, Simio or Plant Simulation, if the name shows it
    name: str
    parameters: list[str]
    unit: str
    read_time: ReadTime
    numbers: NumberReader

    def amount(self, text: str) -> Amount:
        return self.read_time(f"{text} {self.unit}" if text[-1:].isdigit() else text)

    def time(self, index: int) -> Fraction:
        return self.amount(self.parameters[index]).value

    def number(self, index: int) -> Fraction:
        value, rest = self.numbers.read(self.parameters[index])
        if rest:
            raise CellError(f"{shown(self.parameters[index])} must be a plain number here.")
        return value


def read_random_time(cell: str, read_time: ReadTime, numbers: NumberReader) -> Amount | None:
    """The mean with its spread, or None if the cell is of no such form."""
    text = " ".join(to_half_width(cell[:100]).split())
    if found := _CALL.fullmatch(text):
        return _of_call(found, read_time, numbers)
    if re.match(r"[-+*0-9. ]*[A-Za-z_.]+ ?\( ?[0-9.]+ ?([,;)]|$)", text):
        raise CellError(
            f"{shown(text)} is not a known distribution, such as TRIA(3, 4, 8) or EXPO(4). Give "
            "its mean here, and its cv in a column. In a CSV file, put the cell in quotes."
        )
    if found := _PLUS_MINUS.fullmatch(text):
        return _of_plus_minus(found, read_time, numbers)
    if found := _RANGE.fullmatch(text):
        low, high = read_time(found[1] + (found[2] or found[4])), read_time(found[3] + found[4])
        if not low.value < high.value or low.cycles != high.cycles:
            raise CellError(f"{shown(text)} is not a range from a shorter time to a longer one.")
        return _amount(high, None, _between(low.value, high.value))
    return None


def _of_plus_minus(
    found: re.Match[str], read_time: ReadTime, numbers: NumberReader
) -> Amount | None:
    if found[4].strip() == "%":
        mean = read_time(found[1] + found[2])
        spread = mean.value * numbers.read(found[3])[0] / 100
    else:
        mean = read_time(found[1] + (found[2] or found[4]))
        spread = read_time(found[3] + (found[4] or found[2])).value
    if not mean.value:
        return None
    if not spread:
        return mean
    choices = {"deviation": "it is a standard deviation", "range": "it is a uniform range"}
    text = f"In {shown(found[0])}, is the second number a standard deviation, or half a range?"
    if spread <= mean.value and numbers.ask(Question("plus-minus", text, choices)) == "range":
        return _amount(mean, "uniform", _between(mean.value - spread, mean.value + spread))
    return _amount(mean, None, _Reading(mean.value, float(spread / mean.value)))


def _between(low: Fraction, high: Fraction) -> _Reading:
    return _Reading((low + high) / 2, ends=(low, high))


def _amount(like: Amount, kind: str | None, reading: _Reading) -> Amount:
    mean, cv, ends = reading
    relative = ends and (ends[0] / mean, ends[1] / mean)
    return Amount(mean, like.unit, like.cycles, like.item, Spread(kind, cv, relative))


def _of_call(found: re.Match[str], read_time: ReadTime, numbers: NumberReader) -> Amount:
    name = found["name"].lower()
    tool = {"random.": "Simio", "z_": "Plant Simulation"}.get((found["tool"] or "").lower(), "")
    if not tool and name in ("expo", "norm", "unif", "tria", "logn", "gamm", "erla", "weib"):
        tool = "Arena"
    unit, parameters = found["unit"].strip(), _parameters(found, KINDS[name], tool)
    call = _Call(found[0], KINDS[name], tool, name, parameters, unit, read_time, numbers)
    try:
        readings = {k: r for k, r in _READINGS[call.kind](call).items() if 0 < r.mean < 1e100}
    except (ArithmeticError, ValueError):
        readings = {}
    if not readings:
        raise CellError(f"the parameters of {shown(call.cell)} do not suit this distribution.")
    like = call.amount(next((each for each in parameters if not each[-1].isdigit()), "1"))
    if any(":" in each for each in parameters):
        like = Amount(Fraction(1), Fraction(1))
    reading = readings[_chosen(call, readings, like)]
    if not found["shift"]:
        return _amount(like, call.kind, reading)
    return _shifted(call, like, reading, call.amount(found["shift"]).value)


def _parameters(found: re.Match[str], kind: str, tool: str) -> list[str]:
    """A comma may be a decimal mark, so the number of parameters shows what separates them."""
    wanted, inside = _PARAMETERS.get(kind, 2), found["inside"].strip()
    for separator in [";"] if ";" in inside else [", ", ",", ";"]:
        parameters = [each.strip() for each in inside.split(separator)]
        if len(parameters) == wanted + 1 and tool == "Plant Simulation":
            del parameters[0]  # its stream of random numbers
        if len(parameters) == wanted and all(re.match("[-0-9.]", each) for each in parameters):
            return parameters
    raise CellError(
        f"{shown(found[0])} must have {wanted} {'parameters' if wanted > 1 else 'parameter'}. "
        "Leave out their names, a stream and bounds. With decimal commas, put ; between them."
    )


def _chosen(call: _Call, readings: dict[str, _Reading], like: Amount) -> str:
    if len(set(readings.values())) == 1:
        return next(iter(readings))
    choices = {}
    for choice, (mean, cv, _) in readings.items():
        spread = f", with a cv of {cv:.2g}" if cv else ""
        choices[choice] = f"its mean is {significant(float(mean / (like.unit or 1)))}{spread}"
    text = f"Tools differ on the parameters of {shown(call.cell)}. {_QUESTIONS[call.kind]}"
    # The choices for an Erlang time vary from cell to cell.
    question = Question(call.kind, text, choices, "row" if call.kind == "erlang" else "column")
    return call.numbers.ask(question)


def _shifted(call: _Call, like: Amount, reading: _Reading, shift: Fraction) -> Amount:
    """As in "3 + EXPO(2)". An unbounded time cannot be shifted, so only its mean and cv stay."""
    if (mean := reading.mean + shift) <= 0:
        raise CellError(f"must be a time above 0, not {shown(call.cell)}.")
    if reading.ends:
        low, high = reading.ends
        return _amount(like, call.kind, _Reading(mean, ends=(low + shift, high + shift)))
    cv = 1 if call.kind == "exponential" else reading.cv
    kind = call.kind if call.kind in ("deterministic", "normal") else "lognormal"
    amount = _amount(like, kind, _Reading(mean, cv and cv * float(reading.mean / mean)))
    if kind in ("deterministic", "normal"):
        return amount
    return amount._replace(warning="a shifted time is read as lognormal, of the same mean and cv.")


def _deterministic(call: _Call) -> dict[str, _Reading]:
    return {"": _Reading(call.time(0))}


def _uniform(call: _Call) -> dict[str, _Reading]:
    return {"": _between(call.time(0), call.time(1))} if call.time(0) < call.time(1) else {}


def _triangular(call: _Call) -> dict[str, _Reading]:
    """Tools differ on the order, but the mode is always the middle value."""
    times = [call.time(index) for index in range(3)]
    if call.tool in ("Arena", "Simio") and times != sorted(times):
        return {}
    return {"": _Reading(sum(times, Fraction(0)) / 3, ends=(min(times), max(times)))}


def _exponential(call: _Call) -> dict[str, _Reading]:
    readings = {"mean": _Reading(call.time(0))}
    is_plain = re.fullmatch("[0-9.,]+", call.parameters[0])
    if call.tool or call.name == "negexp" or not is_plain or call.number(0) >= 10:
        return readings
    rate = {"rate": _Reading(call.amount("1").value / call.number(0))}
    return rate | readings if call.number(0) < 1 else readings | rate


def _normal(call: _Call) -> dict[str, _Reading]:
    mean, deviation = call.time(0), call.time(1)
    if call.name == "normal" and not call.tool and deviation > mean:
        mean, deviation = deviation, mean  # AnyLogic's order
    readings = {"deviation": _Reading(mean, float(deviation / mean))}
    if call.name == "n" and re.fullmatch("[0-9.,]+", call.parameters[1]):
        root = math.sqrt(call.number(1)) * call.amount("1").value
        readings["variance"] = _Reading(mean, float(root / mean))
    return {key: each for key, each in readings.items() if (each.cv or 0) < 1} or readings


def _lognormal(call: _Call) -> dict[str, _Reading]:
    readings = {}
    is_plain = all(re.fullmatch("-?[0-9.,]+", each) for each in call.parameters)
    if call.tool != "Simio" and not (is_plain and call.number(0) <= 0):
        readings["time"] = _Reading(call.time(0), float(call.time(1) / call.time(0)))
    may_be_log = not call.tool and is_plain and call.number(0) < 12 and call.number(1) <= 2
    if call.tool == "Simio" or may_be_log:
        variance = float(call.number(1)) ** 2
        mean = Fraction(math.exp(call.number(0) + variance / 2)) * call.amount("1").value
        readings["logarithm"] = _Reading(mean, math.sqrt(math.expm1(variance)))
    return readings


def _shape_and_scale(call: _Call) -> dict[str, _Reading]:
    places = {"shape": 0, "scale": 1}  # by what comes first: the place of the shape
    if call.tool:
        places = {"scale": 1} if call.tool == "Arena" else {"shape": 0}
    else:
        limit = _LARGEST_SHAPE[call.kind]
        places = {key: at for key, at in places.items() if call.number(at) <= limit} or places
    readings = {}
    for choice, at in places.items():
        shape, scale = call.number(at), call.time(1 - at)
        if call.kind == "gamma":
            readings[choice] = _Reading(shape * scale, 1 / math.sqrt(shape))
        else:
            first, second = (math.gamma(1 + power / shape) for power in (1, 2))
            readings[choice] = _Reading(scale * Fraction(first), math.sqrt(second / first**2 - 1))
    return readings


def _erlang(call: _Call) -> dict[str, _Reading]:
    if call.tool == "Plant Simulation":
        phases = max(round((call.time(0) / call.time(1)) ** 2), 1)
        return {"": _Reading(call.time(0), 1 / math.sqrt(phases))}
    readings = {}
    for order, at in (("mean-k", 1), ("k-mean", 0)):
        k = call.number(at)
        if k.denominator == 1 and k >= 1 and (call.tool or k <= _LARGEST_SHAPE["erlang"]):
            time, cv = call.time(1 - at), 1 / math.sqrt(k)
            readings[order] = _Reading(time, cv)
            readings[order.replace("mean", "phase")] = _Reading(time * k, cv)
    own = {"Arena": "phase-k", "Simio": "mean-k"}.get(call.tool)
    return {key: each for key, each in readings.items() if own in (None, key)}


_READINGS = {
    "deterministic": _deterministic,
    "uniform": _uniform,
    "triangular": _triangular,
    "exponential": _exponential,
    "normal": _normal,
    "lognormal": _lognormal,
    "gamma": _shape_and_scale,
    "weibull": _shape_and_scale,
    "erlang": _erlang,
}
_QUESTIONS = {
    "exponential": "Is the number the mean or the rate?",
    "normal": "Is the second the standard deviation or the variance?",
    "lognormal": "Are they the mean and deviation of the time, or of its logarithm?",
    "gamma": "Is the first the shape or the scale?",
    "weibull": "Is the first the shape or the scale?",
    "erlang": "Which counts the phases, k, and is the other the mean of the time or of one phase?",
}
