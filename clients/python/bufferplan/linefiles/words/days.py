# ruff: noqa: RUF001
"""The days of the week, and the other words in working hours. Every word is folded."""

import re
from functools import lru_cache

from bufferplan.linefiles.words.folding import folded, word_set

#: From Monday on. Two letters or more from the start of a name will also do.
_WEEKS = {
    "English": "monday m, tuesday t, wednesday w weds, thursday r, friday f, saturday s, sunday",
    "English, with S for Sunday": "monday m, tuesday t, wednesday w, thursday r, friday f, "
    "saturday, sunday s",
    "German": "montags, dienstags, mittwochs, donnerstags, freitags, samstags, sonntags",
    "French": "lundi l, mardi, mercredi, jeudi j, vendredi v, samedi s, dimanche d",
    "Spanish": "lunes l, martes m, miércoles x, jueves j, viernes v, sábados s, domingos d",
    "Italian": "lunedì l, martedì, mercoledì, giovedì g, venerdì v, sabato s, domenica d",
    "Portuguese": "segunda, terça, quarta, quinta, sexta, sábado, domingo",
    "Dutch": "maandag, dinsdag, woensdag, donderdag, vrijdag, zaterdag, zondag",
    "Swedish": "måndag, tisdag, onsdag, torsdag, fredag, lördag, söndag",
    "Danish": "mandag, tirsdag, onsdag, torsdag, fredag, lørdag, søndag",
    "Polish": "poniedziałek pn, wtorek, środa, czwartek, piątek pt, sobota sb, niedziela nd ndz",
    "Czech": "pondělí, úterý, středa, čtvrtek, pátek, sobota, neděle",
    "Hungarian": "hétfő h, kedd k, szerda, csütörtök, péntek p, szombat, vasárnap v",
    "Turkish": "pazartesi pzt, salı, çarşamba çrş, perşembe prş, cuma cum, cumartesi cmt cts, "
    "pazar paz",
    "Russian": "понедельник понедельника пн, вторник, среда, четверг чт, пятница пятницу пт, "
    "суббота субботу сб, воскресенье вс",
    "Chinese": "一, 二, 三, 四, 五, 六, 日 天",
    "Japanese": "月, 火, 水, 木, 金, 土, 日",
    "Korean": "월, 화, 수, 목, 금, 토, 일",
}
_NAMES = {language: [word_set(day) for day in week.split(",")] for language, week in _WEEKS.items()}
#: What stands around the one character that names a day in East Asia, or after a Portuguese day.
AFFIXES = re.compile("星期|礼拜|禮拜|[周週](?!末)|曜日?|요일|[- ]feira")

_GROUPS = (
    (
        range(5),
        "weekdays weekday workdays wochentags wochentage werktags werktage semaine laborables "
        "feriali úteis weekdagen vardagar будни 工作日 平日 평일",
    ),
    (range(5, 7), "weekend weekends wochenende выходные 周末 週末 주말"),
    (
        range(7),
        "daily everyday täglich tgl quotidien diario diariamente dagelijks codziennie ежедневно "
        "每天 每日 毎日 매일",
    ),
)
GROUPS = {word: days for days, words in _GROUPS for word in word_set(words)}

UNTIL = word_set(
    "to till til until through thru bis à au a al alle às até hasta tot do до по 至 到 から 부터"
)
CLOSED = r"\b(?:closed|off|frei|geschlossen|ferm[eé]|cerrado|chiuso|fechado|выходной)|休み?|휴무"
BREAK = r"\b(?:lunch(?: break)?|breaks?|(?:mittags)?paus(?:en?|a)|descanso|almoço|обед)|休憩"
SHIFTS = word_set(
    "shift shifts schicht schichten schichtig schichtbetrieb équipe équipes poste postes turno "
    "turnos turni ploeg ploegen skift zmiana zmiany směna směny műszak vardiya смена смены "
    "班 班制 直 交代 교대"
)
#: Words that say nothing of when the work is done, such as a shift's name.
FILLERS = SHIFTS | word_set(
    "from on and only with incl mit von ab und nur de du et en las les los y dalle dal e das "
    "dias van od с и まで 까지 uhr h hrs hs horas heures ore uur godz kl ч "
    "early late day night morning afternoon evening first second third "
    "früh spät nacht frühschicht spätschicht nachtschicht tagschicht matin soir nuit "
    "mañana tarde noche mattina pomeriggio notte manhã noite 早班 中班 晚班 白班 夜班 日勤 夜勤"
)


@lru_cache(maxsize=1024)
def meanings(word: str) -> dict[str, int]:
    """By language, the day that a word names. Monday is 0."""
    found, word = {}, folded(word)
    may_be_short = len(word) > 1 and not "\u1100" <= word[0] <= "\u11ff"
    for language, week in _NAMES.items():
        days = [day for day, names in enumerate(week) if word in names]
        if may_be_short and not days:
            days = [d for d, names in enumerate(week) if any(n.startswith(word) for n in names)]
        if len(days) == 1:
            found[language] = days[0]
    return found
