# ruff: noqa: RUF001
"""Units of time and of rate. Every function takes folded text."""

import re
from fractions import Fraction

from bufferplan.linefiles.words.folding import word_set

_UNITS = {  # by symbol: the seconds in it, and its other names
    "ms": ("1/1000", "msec millis millisecond milliseconds millisekunden мс 毫秒"),
    "tmu": ("9/250", ""),
    "cmin": ("3/5", "centiminute centiminutes"),
    "s": (
        "1",
        "sec secs second seconds sek sekunde sekunden seconde secondes seg segundo segundos "
        "secondi secondo seconden sekund sekundy sekunder sn saniye с сек секунд секунды секунду "
        "секундах 秒 秒钟 초",
    ),
    "min": (
        "60",
        "m mn mins minute minutes minuten minuto minutos minuti minut minuty minuter dk dak dakika "
        "perc мин минут минуты минуту минутах 分 分钟 分鐘 분",
    ),
    "h": (
        "3600",
        "hr hrs hour hours betriebsstunden std stunde stunden heure heures hora horas ora ore uur "
        "uren godz godziny hod tim timmar saat "
        "ч час часы часов часах 小时 小時 时 時 時間 시간",
    ),
    "d": ("86400", "day days tag tage tagen jour jours j dia dias giorni dni gün сут дней 天 日"),
}
_SECONDS = {
    word: Fraction(seconds)
    for symbol, (seconds, names) in _UNITS.items()
    for word in word_set(f"{symbol} {names}")
}
_SYMBOLS = {Fraction(seconds): symbol for symbol, (seconds, _) in _UNITS.items()}
#: The units that a doubt offers, with their names.
OFFERED = {"s": "second", "min": "minute", "h": "hour"}

#: A machine's cycles, each of which may handle several parts.
CYCLES = word_set(
    "cycle cycles cyc stroke strokes shot shots hits batch batches zyklus zyklen takt takte hub "
    "hübe schuss charge chargen ciclo ciclos cicli coups golpes colpi цикл циклы циклов ходов "
    "次 回 サイクル ショット"
)
#: Whatever it is that the line makes.
PARTS = CYCLES | word_set(
    "1 part parts piece pieces pc pcs unit units job jobs item items ea p u stück stueck stk st "
    "teil teile teilen pieza piezas pza pzas unidad unidades uds pezzi pezzo pz peça peças szt ks "
    "stuks adet шт деталей 件 个 個 台 개"
)
#: Things that go into packs, and packs.
CONTAINERS = word_set(
    "bottle bottles btl can cans container containers jar jars vial vials tube tubes cup cups "
    "flasche flaschen fl dose dosen becher bouteille bouteilles botella botellas "
    "latas bottiglie garrafas flessen butelek şişe бут бутылок 瓶 本"
)
PACKS = word_set(
    "pack packs box boxes case cases carton cartons crate crates tray trays pallet pallets kisten "
    "kartons gebinde paletten caisses cajas caixas cartoni 箱"
)
#: Particular things, of which one may hold many of another.
GOODS = (
    CONTAINERS
    | PACKS
    | word_set("bag bags pouch pouches board boards panel panels wafer wafers sheet sheets")
    | word_set("tablet tablets vehicles cars")
)
FAILURES = word_set("failure failures breakdowns ausfälle pannes fallos")
REPAIRS = word_set("repair repairs")
_ITEMS = PARTS | GOODS | FAILURES | REPAIRS | {None}
_IN = r"(?:(?:in|en|em|в|w) )?(?:(?:decimal|operating|running) |(?:# ?|no |number )(?:of )?)?"
_PER = r"(?: ?/ ?|(?:^| )(?:per|pro|par|por|je|an?|al|na|в) )"
_TIME = re.compile(rf"{_IN}(\w+)(?:{_PER}(\w+))?")
_RATE = re.compile(rf"(?:in |en )?(\w+)?{_PER}(\w+)")
_MEASURES = word_set(
    "meters metres inches yards liters litres gallons tons tonnes kgs lbs pounds grams revs "
    "revolutions dollars euros thousands secs seconds mins minutes hours"
)
_OTHER_SPELLINGS = {"1/100 min": "cmin", "1 / 100 min": "cmin"}
_ABBREVIATED = {
    **dict.fromkeys(("pph", "jph", "uph", "bph", "cph", "sph"), "h"),
    **dict.fromkeys(("ppm", "upm", "bpm", "cpm", "spm"), "min"),
}
_ABBREVIATED_ITEMS = {
    **dict.fromkeys(("pph", "jph", "uph", "ppm", "upm"), "parts"),
    **dict.fromkeys(("bph", "bpm"), "bottles"),
    **dict.fromkeys(("sph", "spm"), "strokes"),
}
_CLOCK = re.compile(r"(h+|std):(m+|min)(:(s+|se[ck]))?|(m+|min):(s+|se[ck])")


def time_unit(text: str) -> Fraction | None:
    """The seconds in "min", "in hours" or "s/part"."""
    found = _TIME.fullmatch(_OTHER_SPELLINGS.get(text, text))
    return _SECONDS.get(found[1]) if found and found[2] in _ITEMS else None


def is_time_per_part(text: str) -> bool:
    found = _TIME.fullmatch(text)
    return bool(found and found[1] in _SECONDS and found[2] in PARTS | GOODS)


def rate_unit(text: str) -> Fraction | None:
    """The seconds in the time that "parts/h", "per minute" or "bpm" counts over."""
    if text in _ABBREVIATED:
        return _SECONDS[_ABBREVIATED[text]]
    found = _RATE.fullmatch(text)
    return _SECONDS.get(found[2]) if found and found[1] in _ITEMS else None


def stated_rate_unit(text: str) -> Fraction | None:
    """The same where a rate is expected, so that "min-1" and any things per minute will do."""
    found = _RATE.fullmatch(text)
    if found and re.fullmatch("[a-z]{3,}s", found[1] or "") and found[1] not in _MEASURES:
        return _SECONDS.get(found[2])
    return rate_unit(text) or (_SECONDS.get(text[:-2]) if text.endswith(" 1") else None)


def counted_item(text: str) -> str:
    """The bottles of "bottles/min"."""
    found = _RATE.fullmatch(text)
    return (found and found[1]) or ""


def item_in(text: str) -> str:
    """What a unit counts, as in "bottles/min", "s/part", "bpm" or "in strokes". Or ""."""
    words = _ABBREVIATED_ITEMS.get(text, text).replace("/", " ").split()
    known = [word for word in words if word in PARTS | GOODS and word != "1"]
    other = counted_item(text)
    is_other = len(other) > 3 and other not in _ITEMS and other not in _SECONDS
    return known[-1] if known else other if is_other else ""


def is_cycles(text: str) -> bool:
    """Whether a time is counted in the station's own cycles."""
    return re.sub(f"^{_IN}", "", text) in (PARTS | GOODS) - {"1", "p", "u", "st"}


def is_per_cycle(text: str) -> bool:
    found = _RATE.fullmatch(text)
    return bool(found and found[1] in _ITEMS and is_cycles(found[2]))


def clock_form(text: str) -> str | None:
    """Which of h:mm, h:mm:ss and mm:ss a header asks for."""
    found = _CLOCK.fullmatch(re.sub(f"^{_IN}| ", "", text))
    return found and ("mm:ss" if found[5] else "h:mm:ss" if found[3] else "h:mm")


def seconds_in(symbol: str) -> Fraction:
    return _SECONDS[symbol]


def symbol(seconds: Fraction) -> str:
    return _SYMBOLS[seconds]
