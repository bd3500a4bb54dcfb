# ruff: noqa: RUF001
"""Words in a table of shifts."""

import re

from bufferplan.linefiles.words.days import SHIFTS
from bufferplan.linefiles.words.folding import folded, word_set, words_of

_HOURS = word_set(
    "hours calendar schedule timetable working operating opening runs arbeitszeit arbeitszeiten "
    "betriebszeit betriebszeiten kalender horaire horaires calendrier horario horarios calendario "
    "jornada orario orari werktijden rooster arbetstid godziny график режим 班次 工作时间 勤務時間 "
    "稼働時間 シフト 근무시간"
) | word_set(" ".join(SHIFTS))
_BREAKS = word_set(
    "break breaks lunch breakfast dinner meal tea rest pause pausen mittag frühstück déjeuner "
    "repas descanso descansos almuerzo comida pausa pause pranzo intervalo almoço pauze rast "
    "przerwa přestávka mola перерыв обед 休息 午休 休憩 昼休み 휴식 점심"
)
_STOPS = word_set(
    "maintenance cleaning closed shutdown stop stops downtime holiday holidays wartung reinigung "
    "instandhaltung stillstand geschlossen entretien nettoyage arrêt fermé mantenimiento limpieza "
    "parada cerrado manutenzione pulizia manutenção"
)
_OFF = {"0", "no", "n", "off", "false", "nein", "non", "não", "nie", "нет", "inactive", "closed"}
_STARTS = word_set(
    "start starts begin begins from beginn anfang von ab début de inicio desde inizio dalle início "
    "van od początek začátek başlangıç начало с 开始 開始 시작"
)
_ENDS = word_set(
    "end ends finish to until till stop ende bis fin à hasta fine alle fim término tot eind einde "
    "do koniec konec bitiş конец окончание до 结束 終了 종료"
)
_LENGTHS = word_set("length duration net total dauer länge netto durée duración durata")
_DAYS = word_set("day days weekdays tag tage wochentage jour jours día días giorni dias dagen dni")
_TICKS = {"x", "1", "y", "yes", "true", "ja", "oui", "sí", "si", "sim", "да", "✓", "✔", "●", "○"}


def speaks_of_hours(text: str) -> bool:
    return bool(words_of(text) & _HOURS) or "schicht" in folded(text)


def speaks_of_breaks(text: str) -> bool:
    return bool(words_of(text) & _BREAKS or re.search(r"pause\b", folded(text)))


def speaks_of_stops(text: str) -> bool:
    return bool(words_of(text) & _STOPS)


def is_off(text: str) -> bool:
    return text.casefold() in _OFF


def speaks_of_days(title: str) -> bool:
    return bool(words_of(title) & _DAYS)


def speaks_of_lengths(title: str) -> bool:
    return bool(words_of(title) & _LENGTHS)


def is_end(title: str) -> bool:
    return bool(words_of(title) & _ENDS) and not words_of(title) & _STARTS - {"de"}


def is_start_or_end(title: str) -> bool:
    words = words_of(title)
    return bool(words & (_STARTS | _ENDS) - {"de"} or words == {"de"}) and len(words) < 4


def is_tick(text: str) -> bool:
    return text.casefold() in _TICKS
