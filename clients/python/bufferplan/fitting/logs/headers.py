# ruff: noqa: RUF001
"""Recognises a log's columns by the words in their headers."""

import re
from functools import lru_cache
from typing import NamedTuple

from bufferplan.fitting.logs.durations import column_with
from bufferplan.linefiles.words import names
from bufferplan.linefiles.words.columns import Column
from bufferplan.linefiles.words.folding import folded
from bufferplan.linefiles.words.headers import spaced, split

#: Columns that mark some rows: as planned, as unplanned, or as those in which the machine stood.
FLAGS = ("planned", "unplanned", "stopped")
LABELS = ("reason", "state", "category")
ROLES = ("station", "machine", "start", "end", "date", "duration", "added", *LABELS, *FLAGS)


def vocabulary(words: str) -> re.Pattern[str]:
    """A pattern that finds any of these words in folded text. * is a wildcard, and _ a space."""
    choices = []
    for word in words.split():
        text = re.escape(folded(word))
        is_unspaced = ord(text[-1]) >= 0x1100  # Chinese, Japanese and Korean
        before = "" if word.startswith("*") else r"(?<![^\W\d])"
        after = r"[^\W\d]*" if word.endswith("*") else r"(?![^\W\d])"
        choices.append(text if is_unspaced else before + text + after)
    return re.compile("|".join(sorted(choices, key=len, reverse=True)))


_WORDS = {
    "duration": vocabulary(
        "duration* dur length elapsed *dauer durée duración durata duração duur trwania trvání "
        "varaktighet varighed kesto süre* időtartam длительн* продолжительн* 时长 持续 時長 "
        "停止時間 継続 停机时间 소요 지속 정지시간"
    ),
    "end": vocabulary(
        "end ends ended ending endtime enddate endts finish* to until till cleared resolved "
        "restored restart* resumed closed *ende endzeit* enddatum bis gegangen geht fin hasta "
        "final término fine fim eind* tot koniec zakończ* konec slut* sluttid loppu* bitiş* vége "
        "конец окончан* 结束 結束 終了 復旧 恢复 종료"
    ),
    "start": vocabulary(
        "start* *start begin* began from since onset occurred raised opened *beginn *anfang von "
        "gekommen kommt début inicio inicial desde comienzo inizio van początek rozpocz* začátek "
        "od alku* başla* kezd* начал* 开始 開始 発生 发生 시작 발생"
    ),
    "category": vocabulary(
        "category cat class classification group type kind planned unplanned scheduled *kategorie "
        "*gruppe *klasse *art *typ geplant catégorie famille categoría tipo categorie kategoria "
        "kategori тип категория 类别 类型 分類 区分 種別 구분 유형 "
        "severity"
    ),
    "reason": vocabulary(
        "*reason* *cause* *grund *gründe *ursache raison motif motivo* causa* causale razón "
        "*reden *oorzaak przyczyn* powód důvod příčina *orsak *årsag syy neden* sebe* "
        "причин* 原因 理由 要因 사유 원인"
    ),
    "state": vocabulary(
        "state* *status *zustand packml état statut estado stato toestand stan stav tila durum* "
        "állapot состояни* статус 状态 狀態 状態 상태 running execution"
    ),
    "line": vocabulary(
        "line *linie ligne línea linea linha lijn linia linka linje hat линия 产线 线体 ライン 라인"
    ),
}
#: Names for a reason that count only where no column has a better one.
_LIKE_REASON = vocabulary(
    "fault* failure* error* alarm* event problem* issue message description text code loss stop "
    "stoppage downtime *störung* stör* fehler* *meldung* *text beschreibung défaut panne libellé "
    "avería falla fallo falha parada descripción descrizione descrição guasto fermo allarme "
    "storing* awaria opis porucha arıza hiba* отказ* авари* описание 故障 异常 異常 报警 内容 고장"
)
_LIKE_DURATION = vocabulary(
    "downtime down_time stop_time lost loss stillstand* ausfallzeit standzeit störzeit "
    "temps_d_arrêt tiempo_de_par* tempo_de_parada tempo_di_fermo простой простоя"
)
_UNITS = vocabulary(
    "unit workcent* work_cent* workunit device robot eqp equip mach mc *maschine* *anlage* "
    "aggregat *station* équipement equipamento apparaat urządzenie zařízení maskin* kone gép "
    "makina ekipman агрегат машина "
    "设备 設備 설비 工位 工站 工序 工程 공정 机台 机器 機械 号機 装置 장비"
)
_TIME = vocabulary(
    "*time* *stamp ts dt at when date* day *zeit* *datum tag heure horodat* jour hora fecha día "
    "ora data orario *tijd* czas godzina čas tid* aika saat* tarih* idő* время дата 时间 時間 時刻 "
    "日時 日期 日付 시간 시각 일시 일자 날짜"
)
#: Columns about something other than the stop.
_UNRELATED = vocabulary(
    "shift* order* batch job product* created modified updated changed ack* reported export* "
    "operator user technician previous prev old last comment* remark* note* sub* count total "
    "schicht* auftrag* quitt* kommentar bemerkung turno equipe 班次"
)
#: Columns that never say what stopped or why, whatever their cells look like.
BESIDE_THE_POINT = vocabulary(
    "team crew priority prio area dept department site plant sku article item material part recipe "
    "lot customer supervisor by who week weekday month year qty quantity good scrap reject* speed "
    "cost* action* source priorität bereich abteilung werk artikel* bediener mitarbeiter* melder "
    "kw woche monat menge *stück* maßnahme* opérateur produit* priorité semaine operador* operario "
    "producto* produto* operatore prodotto squadra ploeg zmiana смена"
)
COUNTS = vocabulary(
    "count occurrences frequency stops events times anzahl häufigkeit nombre 次数 回数"
)
BREAKDOWN = vocabulary(
    "breakdown stopped stoppage machine_down line_down ausfall stillstand arrêt parada fermo"
)
_CODES = vocabulary("id code no nr num number key *nummer *code código codice kod код 代码 コード")
STOPS = vocabulary(
    "down* stop* event* log fault* alarm* stör* stillstand* arrêt* parada* ferm* przest* простои "
    "停机 停止"
)


#: The technical names of the fields of SAP's maintenance notifications.
_SAP = {
    "EQUNR": "Equipment",
    "AUSVN": "Start date",
    "AUZTV": "Start time",
    "AUSBS": "End date",
    "AUZTB": "End time",
    "AUSZT": "Duration",
    "MSAUS": "Breakdown",
    "QMTXT": "Description",
    "QMNUM": "Order",
    "QMDAT": "Reported date",
    "MZEIT": "Reported time",
}


def in_words(header: str) -> str:
    """A technical name such as AUSVN or VIQMEL-AUSVN in plain words, and any other as it is."""
    return _SAP.get(header.strip().rpartition("-")[2].upper(), header)


class Heading(NamedTuple):
    role: str  # one of ROLES, "line", or "" if its words name none
    #: Of several columns with one role, that of least rank is taken.
    rank: int = 0
    is_timed: bool = False  # its words speak of a date or a time
    is_unrelated: bool = False
    is_utc: bool = False
    unit: Column = column_with([])


@lru_cache(maxsize=4096)
def heading(header: str) -> Heading:
    header = in_words(header)
    name, brackets = split(spaced(header[:200]))
    text, words = " ".join([name, *brackets]), name.split()
    unit = column_with([*brackets, *words[-1:], *words[:1]])
    is_unrelated, is_timed = bool(_UNRELATED.search(text)), bool(_TIME.search(text))
    role, rank = _role(header[:200], text, bool(unit.unit), is_timed)
    if role == "duration" and _UNRELATED.findall(text) == ["total"]:  # beside its parts
        is_unrelated, rank = False, rank + 1
    if is_unrelated:
        rank += 20
    if _CODES.search(text):
        rank += 2
    return Heading(role, rank, is_timed, is_unrelated, bool(re.search("utc|gmt", text)), unit)


def _role(header: str, text: str, has_unit: bool, is_timed: bool) -> tuple[str, int]:
    roles = [role for role, pattern in _WORDS.items() if pattern.search(text)]
    if "start" in roles and "category" in roles and not text.endswith("start"):  # as Störungsart
        roles.remove("start" if re.search("[^t]start|sart", text) else "category")
    if "to" in text.split() and (has_unit or "start" in roles or "state" in roles):
        roles.remove("end")
    if "from" in text.split() and "state" in roles:
        return "state", 20
    if roles == ["category"] and has_unit:  # as "Planned min"
        return "duration", 10
    if roles and roles[0] != "line":
        return roles[0], 0
    if not _CODES.search(text) and (_LIKE_DURATION.search(text) or has_unit):
        is_plain = bool(_LIKE_DURATION.fullmatch(text) or has_unit or is_timed)
        if is_plain and not (is_timed and not has_unit and text.startswith("stop")):
            return "duration", 5 if _LIKE_DURATION.search(text) else 10
    if (rank := names.name_rank(header)) != 2 or _UNITS.search(text):
        return ("station", 4 * rank) if rank < 2 else ("machine", 0 if rank == 3 else 1)
    if _LIKE_REASON.search(text) and not is_timed:
        return "reason", 5
    return ("line", 0) if roles else ("", 0)
