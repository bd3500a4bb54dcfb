# ruff: noqa: RUF001
"""Words that show how a table is laid out: what its rows and its further columns are."""

import re
from collections.abc import Set

from bufferplan.linefiles.words.folding import folded, word_set, words_of
from bufferplan.linefiles.words.headers import NAMES, spaced

_STATIONS = word_set(
    "station workstation stage center centre group cell arbeitsplatz poste estación puesto "
    "stazione postazione estação stanowisko stanice istasyon станция 工位 工站"
)
_OPERATIONS = word_set(
    "operation op process step arbeitsgang vorgang operación операция 工序 工程 工程名 공정 공정명"
)
_MACHINES = word_set(
    "machine equipment resource asset serial maschine maschinen anlage inventar inventarnummer "
    "máquina equipo macchina maszyna stroj makine станок оборудование 设备 設備 설비"
)
_BUFFERS = frozenset(
    name for name, column in NAMES.items() if column.key == "buffer" and name != "slots"
) | word_set("buf buff queue storage store fifo accumulator speicher zwischenlager stock 仕掛")
CONVEYORS = word_set(
    "conveyor conveyer conveyors conv belt chute förderer förderband förderstrecke transportband "
    "rollenbahn staustrecke stauband rutsche band convoyeur tapis transportador transportadora "
    "cinta banda nastro trasportatore esteira transportör przenośnik taśma dopravník konveyör "
    "конвейер транспортер 输送带 输送线 输送机 传送带 コンベア コンベヤ 컨베이어"
)
#: What else a conveyor's name may have, without its being a machine such as a conveyor oven.
_OF_A_CONVEYOR = word_set(
    "to from between and zu zum zur nach von vers de a no nr roller chain gravity overhead "
    "accumulation accumulating transfer transport infeed outfeed air section trasporto roulant"
)
_PRODUCTS = word_set(
    "product products variant model part article item sku produkt variante modell artikel teil "
    "erzeugnis produit référence pièce producto modelo pieza prodotto articolo produto wyrób "
    "výrobek ürün изделие продукт 产品 型号 製品 品番 品種 제품"
)
_FEEDERS = word_set(
    "predecessor predecessors previous preceding prev fed from upstream vorgänger von prédécesseur "
    "précédent amont predecesor anterior precedente poprzednik 前工程 前工序"
)
_ALL = word_set("all both any others default alle beide tous toutes todos todas tutti все 全部")
_VERSIONS = word_set(
    "old new last previous plan planned target goal actual current future before after best worst "
    "optimistic pessimistic low high day night shift "
    "spec vendor supplier year month week q fy ytd alt neu soll ist ziel vorjahr vorher nachher "
    "jahr kw cible objectif réel avant après objetivo real jan feb mar apr jun jul aug sep oct nov"
)
_CODES = word_set("id code no nr number num name op operation seq sequence pos position avo")
SINKS = word_set("end sink drain out senke ende")
ENDS = SINKS | word_set("source start in quelle")
_SCRAP = word_set(
    "scrap scrapped reject rejects rejected waste discard discarded trash defect defects defective "
    "bad nok ng ausschuss schrott abfall rebut rebuts déchets desecho rechazo scarto scarti sucata"
)
SIZES = word_set(
    "capacity size slots places positions spaces cap kapazität kapazitaet größe groesse plätze "
    "capacité taille capacidad tamaño capacità capacidade pojemność kapasite емкость вместимость "
    "容量 용량"
)
UNIT_HEADERS = word_set("unit units uom einheit unité unidad unità unidade ед 单位 單位 単位 단위")
_TOTALS = word_set(
    "total totals sum summe gesamt gesamtsumme insgesamt somme totaux suma totales σ totale totali "
    "soma totaal summa totalt yhteensä razem celkem spolu összesen toplam ukupno σύνολο итого "
    "всего сумма разом 合计 总计 小计 合計 總計 総計 小計 計 합계 총계 average mean mittelwert "
    "durchschnitt moyenne promedio ortalama среднее 平均 평균"
)
_SUMMARIES = word_set("max min maximum minimum avg median bottleneck engpass overall zwischensumme")
_LINES = word_set("line scenario case state version linie szenario ligne scénario línea linea")
_DESCRIBING = word_set(
    "type kind category class area section zone department owner responsible supplier vendor make "
    "manufacturer remark remarks comment comments note notes description source verified checked "
    "measured bottleneck critical typ art bereich abteilung hersteller bemerkung kommentar engpass "
    "cell hall centre center data secteur remarque remarques commentaire tipo área observaciones"
)
_YES_OR_NO = word_set(
    "x y n j yes no true false on off ja nein oui non sí si sim não tak nie да нет"
)
_ABSENT = re.compile(
    r"(planned|proposed|future|inactive|disabled|decommissioned|removed|retired|obsolete|bypassed"
    r"|not (in use|used|installed)|out of (use|service)|geplant|inaktiv|stillgelegt|entfallt"
    r"|ausser betrieb|prevu|hors service|fuera de servicio)( (in|since|for|from|seit|ab) .*|[ \d]*)"
)


def names_lines(header: str) -> bool:
    return bool(words_of(spaced(header)) & _LINES) and not only_describes(header)


def only_describes(header: str) -> bool:
    """Whether a column's texts say nothing of which rows are the line."""
    return bool(words_of(spaced(header)) & _DESCRIBING)


def is_yes_or_no(text: str) -> bool:
    return folded(text) in _YES_OR_NO


def says_absent(text: str) -> bool:
    """Whether a cell, or its last part, says that a station is not there today."""
    last = re.split(r"[(\[,:]| [-–] ", text[:200])[-1].rstrip(")] ")
    return bool(_ABSENT.fullmatch(folded(last)) or re.match(r"(#|//)[^\W\d]+$", text[:200]))


def name_rank(header: str) -> int:
    """Rank a column of names. If there are several, the lowest rank names the stations."""
    words = words_of(spaced(header))
    return 0 if words & _STATIONS else 1 if words & _OPERATIONS else 3 if words & _MACHINES else 2


def names_machines(header: str) -> bool:
    """Whether a column beside the stations' could tell the machines of one station apart."""
    words = words_of(spaced(header))
    return bool(words & _MACHINES or words <= {"name", "id"}) and not words & {"type", "typ"}


def numbers_stations(header: str) -> bool:
    """Whether a column could number the stations. A cell or a group may hold several in series."""
    words = words_of(spaced(header))
    return (
        bool(words & (_STATIONS | _OPERATIONS) - {"cell", "group", "process"})
        and "type" not in words
    )


def identifies(header: str) -> bool:
    words = words_of(spaced(header))
    return bool(words & _CODES) or names_machines(header) or header.strip() == "#"


def names_products(header: str) -> bool:
    return bool(words_of(spaced(header)) & _PRODUCTS) and not names_machines(header)


def names_feeders(header: str) -> bool:
    return bool(words_of(spaced(header)) & _FEEDERS)


def means_all(text: str) -> bool:
    return text.strip() == "*" or bool(words_of(text) & _ALL)


def names_a_version(name: str) -> bool:
    """Whether it tells figures for the same thing apart, as a year or "target" does."""
    return bool(words_of(name) & _VERSIONS or re.search(r"\b(19|20)\d\d\b", name))


def speaks_of_conveyors(name: str) -> bool:
    return bool(words_of(name) & CONVEYORS) or speaks_of_buffers(name)


def is_conveyor_name(name: str, stations: Set[str] = frozenset()) -> bool:
    """Whether it names a conveyor and nothing else. It may also have words of the `stations`."""
    rest = words_of(name) - CONVEYORS - _BUFFERS - _OF_A_CONVEYOR - stations
    return speaks_of_conveyors(name) and all(len(word) == 1 for word in rest)


def speaks_of_buffers(text: str) -> bool:
    return bool(words_of(spaced(text)) & _BUFFERS) or "puffer" in folded(text)


def is_buffer_name(name: str) -> bool:
    return speaks_of_buffers(name) or bool(re.fullmatch(r"[bpq] ?\d+( \d+)?", folded(name)))


def is_scrap(name: str) -> bool:
    words = words_of(name) - {"to", "bin", "box", "part", "parts"}
    return bool(words) and words <= _SCRAP


def is_totals(label: str) -> bool:
    found = re.fullmatch(
        r"(?:grand |line |sub ?|genel )?(\w+)(?: line| general| linie)? ?:?", folded(label)
    )
    return bool(found and found[1] in _TOTALS)


def suggests_summary(label: str) -> bool:
    """Whether a label might be a summary's, as "Max" is. A station could also be called so."""
    return bool(words_of(label) & (_TOTALS | _SUMMARIES)) or is_totals(label)
