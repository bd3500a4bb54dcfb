"""One cell's value, by the kind of its column."""

import math
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

from bufferplan.formatting import printable
from bufferplan.linefiles.grids.grid import Formula, Labelled, Percent, is_blank
from bufferplan.linefiles.values import by_product
from bufferplan.linefiles.values.hours import days_in, read_hours
from bufferplan.linefiles.values.numbers import CellError, NumberReader, shown, to_half_width
from bufferplan.linefiles.values.questions import Question
from bufferplan.linefiles.values.times import Amount, read_mean, read_rate, read_time
from bufferplan.linefiles.words.columns import Column, is_count_unit
from bufferplan.linefiles.words.currencies import without_currency
from bufferplan.linefiles.words.distribution_names import begins_a_distribution
from bufferplan.linefiles.words.folding import folded
from bufferplan_api import enums, limits
from bufferplan_api.fields import Field
from bufferplan_api.line_fields import LINE_FIELDS, UPTIME
from bufferplan_api.v1 import line_pb2

_NONE = {
    *("-", "--", "---", "\u2013", "\u2014", "\u30fc", "/", "n/a", "n.a.", "na", "none", "null"),
    *("k.a.", "keine", "kein", "n/d", "aucun", "ninguno", "нет", "无", "無", "なし", "없음"),
}
_UNLIMITED = re.compile(
    r"[+.]?(∞|inf|infinit[eyo]|infini|unlim|unlimited|unbounded|unrestricted|limitless"
    r"|no (limit|max|maximum|cap)|any|open"
    r"|unbegrenzt|unendlich|unbeschr[aä]nkt|beliebig|kein limit|ohne limit"
    r"|illimit(é|e|ée|ato)|sans limite|ilimitad[oa]|sin l[ií]mite|sem limite|onbeperkt"
    r"|без ограничений|неограничен\w*|无限制?|不限|無制限|無限|무제한)\.?"
)
_NEVER = re.compile(
    r"never( fails)?|no( failures?| breakdowns?)?|does not fail|nie(mals)?|keine ausf[aä]lle"
    r"|jamais|nunca|mai|никогда"
)
_SYNONYMS = {
    "deterministic": (
        "det, const, constant, fixed, konstant, fest, deterministisch, fixe, constante"
    ),
    "exponential": "exp, expo, exponentiell, exponentielle, exponencial",
    "lognormal": "logn, lognormale",
    "normal": "truncated normal, truncnormal, gaussian, gauss, normale",
    "uniform": "gleichverteilt, uniforme",
    "triangular": "triangle, dreieck, triangulaire",
    "coxian": "cox, coxian2, cox2, two phase coxian",
    "empirical": "samples, empirisch, empirique, empirica",
    "operating": "operation, operation dependent, busy",
    "time": "time dependent, calendar",
    "frozen": "freeze, freezes",
    "passes": "pass",
}


def is_none(cell: Any) -> bool:
    return is_blank(cell) or (
        isinstance(cell, str) and to_half_width(cell[:20]).casefold() in _NONE
    )


def is_unlimited(cell: Any) -> bool:
    return cell == math.inf or _says(cell, _UNLIMITED)


def are_hours(cell: Any) -> bool:
    """Whether a cell can be read as working hours. An empty one can."""
    with suppress(CellError):
        return is_none(cell) or read_hours(cell) != ""
    return False


def numbers_in(cell: Any, kind: str) -> list[Any]:
    """The parts of a cell that can show a file's decimal mark."""
    if kind == "product times":
        with suppress(CellError):
            return [time for _, time in by_product.pairs(cell, by_product.TIMES)]
    if kind == "pair times":
        with suppress(CellError):
            return [time for *_, time in by_product.changes(cell)]
    if kind == "money" and isinstance(cell, str):
        return [without_currency(to_half_width(cell[:100]))]
    return pieces(cell) if kind == "times" else [cell]


def pieces(cell: Any) -> list[Any]:
    """The single times in a cell of samples."""
    if isinstance(cell, list | tuple):
        return list(cell)
    if not isinstance(cell, str):
        return [cell]
    return re.split(r"\s*[;|]\s*|,?\s+(?=[-+.0-9])", cell.strip().strip("[];").strip())


def read_cell(cell: Any, column: Column, numbers: NumberReader) -> Any:
    """A cell's value for its column, or None if it is empty. Raises CellError."""
    kind = column.field.kind
    if is_none(cell) and column.key != "station":  # which may be called "N/A"
        return None
    if kind == "text":
        return read_text(cell)
    if isinstance(cell, Formula):
        raise CellError("a formula saved without its result. Open the workbook and save it again.")
    if kind == "word":
        return read_word(cell, column.field)
    if kind == "hours":
        return _hours(cell, column, numbers)
    if kind == "names":
        return list(filter(None, map(read_text, by_product.names(cell)))) or None
    if kind in ("lots", "sizes"):
        subject = by_product.LOTS if kind == "lots" else by_product.SIZES
        return _by_name(cell, subject, lambda count: read_members(count, subject, numbers))
    if kind == "product times":
        return _by_name(cell, by_product.TIMES, lambda time: read_time(time, column, numbers))
    if kind == "pair times":
        return _by_pair(cell, column, numbers)
    if kind == "money":
        return _money(cell, numbers)
    if is_unlimited(cell) or (column.takes_cycles and _says(cell, _NEVER)):
        return _unlimited(cell, column)
    if kind == "times":
        if len(samples := pieces(cell)) > limits.MAX_SAMPLES:
            raise CellError(f"more than the limit of {limits.MAX_SAMPLES:,} samples.")
        return [read_time(sample, column, numbers) for sample in samples] or None
    read = {"time": read_mean, "rate": read_rate, "share": _share, "count": _count}[kind]
    return read(cell, column, numbers)


def read_word(cell: Any, field: Field) -> str:
    message: Any = (line_pb2.Line if field in LINE_FIELDS else line_pb2.Station).DESCRIPTOR
    for name in field.path.split("."):
        declared = message.fields_by_name[name]
        message = declared.message_type
    choices = enums.words(declared.enum_type)
    for choice in choices:
        for spelling in (choice, *_SYNONYMS.get(choice, choice).split(",")):
            if folded(spelling).replace(" ", "") == folded(cell).replace(" ", ""):
                return choice
    if begins_a_distribution(str(cell)):
        raise CellError(f"{shown(cell)} goes in the cell of the time itself, in place of its mean.")
    raise CellError(f"{shown(cell)} is not known. Choose from {', '.join(choices)}.")


def read_text(cell: Any) -> str | None:
    if isinstance(cell, list | tuple | dict):
        raise CellError("a name is a text or a number.")
    if isinstance(cell, Labelled):
        cell = cell.value
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    if cell is None:
        return None
    return " ".join(printable(unicodedata.normalize("NFC", str(cell))).split()) or None


def read_members(cell: Any, subject: by_product.Subject, numbers: NumberReader) -> int:
    """The parts of a lot, or the people of a crew."""
    if (count := _count(cell, Column("products"), numbers)) < 1:
        whole, member = ("lot", "part") if subject == by_product.LOTS else ("crew", "member")
        raise CellError(f"a {whole} has 1 {member} or more, not {count:,}.")
    return count


def _by_name(
    cell: Any, subject: by_product.Subject, read: Callable[[Any], Any]
) -> dict[str, Any] | None:
    found, (item, noun, *_) = {}, subject
    for number, (given, value) in enumerate(by_product.pairs(cell, subject), 1):
        if (name := read_text(given)) is None:
            raise CellError(f"{item} {number} has no name. Give each one.")
        if name in found:
            raise CellError(f"{shown(name)} is named twice. Give each {item} once.")
        if is_none(value):
            raise CellError(f"{shown(name)} has no {noun}. Give it one.")
        try:
            found[name] = read(value)
        except CellError as error:
            raise CellError(f"the {noun} of {shown(name)}: {error}") from None
    return found or None


def _by_pair(
    cell: Any, column: Column, numbers: NumberReader
) -> dict[tuple[str, str], Amount] | None:
    found = {}
    for before, after, time in by_product.changes(cell):
        pair = read_text(before) or "", read_text(after) or ""
        try:
            if pair in found:
                raise CellError("given twice. Keep one.")
            if not is_none(time):
                found[pair] = read_time(time, column, numbers)
        except CellError as error:
            raise CellError(f"from {shown(pair[0])} to {shown(pair[1])}: {error}") from None
    return found or None


def _hours(cell: Any, column: Column, numbers: NumberReader) -> str | None:
    """A plain number counts shifts or hours, but only in a column that the user has mapped."""
    plain = re.fullmatch(r"([0-9]{1,2}(?:[.,][0-9]{1,2})?) ?(h|hrs?|hours)?", str(cell).strip())
    if column.mapped and plain:
        counts_shifts = plain[1] in ("1", "2", "3") and not plain[2]
        cell = f"{plain[1]} shifts" if counts_shifts else f"{plain[1]} h/day"
    hours = read_hours(cell, numbers.ask, numbers.neighbours.cells)
    if hours and hours[0].isdigit() and (days := days_in(column.title)):
        return read_hours(f"{days} {hours}", numbers.ask)
    return hours


def _says(cell: Any, words: re.Pattern[str]) -> bool:
    return isinstance(cell, str) and bool(words.fullmatch(to_half_width(cell[:40]).casefold()))


def _unlimited(cell: Any, column: Column) -> Amount | None:
    if column.key in ("max_buffer", "pallets", "repairers"):
        return None
    if column.key == UPTIME.mean or (column.takes_cycles and _says(cell, _NEVER)):
        return Amount(Fraction(0), None) if column.field.is_timed else None
    remedy = " Give a number of slots that it will never fill." if column.field.of_buffer else ""
    raise CellError(f"{shown(cell)} is not a number that can be simulated.{remedy}")


def _share(cell: Any, column: Column, numbers: NumberReader) -> Fraction:
    value, rest = numbers.read(cell)
    if isinstance(cell, Percent):
        return value
    if rest in ("%", "ppm"):
        return value / (100 if rest == "%" else 10**6)
    if rest and not isinstance(cell, Labelled):
        raise CellError(f"{shown(cell)} is not a share. Write it as 0.05 or 5%.")
    if column.key != "availability":
        return value * (column.scale or 1)
    if column.scale and 0 < value <= 1:
        whole, tiny = f"{float(value):.0%}", f"{float(value):g}%"
        question = Question(
            "percent",
            f"Under a % header, is {shown(cell)} {whole} or {tiny}?",
            {"fraction": f"it is {whole}", "percent": f"it is {tiny}"},
            refusal=f"{shown(cell)} under a % header could be {whole} or {tiny}. Add the % sign.",
        )
        return value if numbers.ask(question) == "fraction" else value / 100
    return value / 100 if value > 1 else value


def _money(cell: Any, numbers: NumberReader) -> Fraction:
    value, rest = numbers.read(numbers_in(cell, "money")[0])
    if isinstance(cell, Percent) or (rest and not isinstance(cell, Labelled)):
        raise CellError(f"{shown(cell)} is not an amount of money. Write it as 1200 or €1200.")
    return value


def _multiplied(cell: str, is_pack: bool) -> str:
    """The number in "2x" or "x2", and for a pack in "4x6", "6-pack" or "12er"."""
    text = to_half_width(cell[:40]).casefold().replace("\u00d7", "x")
    if is_pack and (found := re.fullmatch(r"([0-9]+) ?x ?([0-9]+)", text)):
        return str(int(found[1]) * int(found[2]))
    suffix = r"x|-?(?:pack|pk|up|fach)|er(?:[ -]?pack)?|ct|(?:/|per )\w+" if is_pack else "x"
    found = re.fullmatch(rf"x ?([0-9]+)|([0-9]+) ?(?:{suffix})", text)
    return found[1] or found[2] if found else cell


def _count(cell: Any, column: Column, numbers: NumberReader) -> int:
    if isinstance(cell, str) and not column.field.of_buffer:
        cell = _multiplied(cell, is_pack=column.key in ("parts_in", "parts_out", "batch"))
    value, rest = numbers.read(cell)
    is_plain = not rest or is_count_unit(folded(rest)) or isinstance(cell, Labelled)
    if value.denominator != 1 or not is_plain or isinstance(cell, Percent):
        raise CellError(f"{shown(cell)} is not a whole number.")
    if abs(value) >= 2**31:
        raise CellError(f"{shown(cell)} is far too large.")
    return int(value)
