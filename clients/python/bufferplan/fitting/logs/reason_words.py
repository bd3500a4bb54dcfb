# ruff: noqa: RUF001
"""Classifies a reason or a state by its words, in many languages. The text must be folded."""

import re
from collections.abc import Set

from bufferplan.fitting.logs.headers import vocabulary
from bufferplan.fitting.logs.log import Fate
from bufferplan.linefiles.words.folding import word_set

#: The states of ISA-TR88.00.02, in the order of their numbers, from 1.
PACKML = (
    *("clearing", "stopped", "starting", "idle", "suspended", "execute", "stopping", "aborting"),
    *("aborted", "holding", "held", "unholding", "suspending", "unsuspending", "resetting"),
    *("completing", "complete"),
)

CHANGEOVER = vocabulary(
    "mold_change mould_change die_change formwechsel tuotevaihto "
    "changeover* change_over setup set_up product_change format_change size_change model_change "
    "*rüsten *rüstung *rüstzeit *ruesten *ruestung produktwechsel formatwechsel sortenwechsel "
    "changement_de_série changement_de_format cambio_de_formato cambio_de_producto "
    "cambio_de_modelo cambio_formato attrezzaggio troca_de_produto ombouw* omstel* przezbroj* "
    "přestavba omställning переналад* 换型 换线 换模 段取 품종교체"
)
_UNPLANNED = vocabulary(
    "unplanned unscheduled not_planned non_planned ungeplant* unplanmäßig* nicht_geplant* "
    "non_planifié* non_programm* imprévu* no_planifica* no_programa* non_pianificat* "
    "não_planej* não_programad* ongepland* niet_gepland* nieplanow* neplánovan* oplanera* "
    "plansız внепланов* неплан* незапланирован* 非计划 计划外 計画外 突発 비계획"
)
#: These decide the kind, whatever other words the text has.
_DECISIVE = {
    Fate.STARVED: vocabulary(
        "starv* no_parts no_part no_material no_infeed no_input lack_of_parts lack_of_material "
        "lack_of_product material_shortage part_shortage parts_shortage out_of_parts "
        "waiting_for_part* waiting_for_material* waiting_on_part* waiting_on_material* "
        "waiting_part* waiting_material* wait_for_part* awaiting_material* infeed_empty "
        "material_availability materialverfügbarkeit disponibilité_du_matériel "
        "upstream materialmangel teilemangel kein_material keine_teile mangel_einlauf "
        "mangel_im_einlauf warten_auf_teil* warten_auf_material wartet_auf_teil* manque_pièce* "
        "manque_de_pièce* manque_matière manque_de_matière attente_pièce* attente_matière "
        "désamorç* famine amont falta_de_material* falta_de_pieza* falta_material* sin_material "
        "sin_pieza* espera_de_material desabastec* mancanza_material* mancanza_di_material* "
        "mancanza_pezzi attesa_material* attesa_pezzi falta_de_peça* sem_material sem_peça* "
        "geen_materiaal geen_aanvoer materiaaltekort brak_materiał* brak_części brak_detali "
        "nedostatek_materiálu materialbrist malzeme_yok malzeme_bekle* parça_bekle* нет_деталей "
        "нет_материал* нет_заготов* отсутствие_материал* 缺料 待料 材料待ち 部品待ち ワーク待ち "
        "前工程 ワーク無 欠品 자재대기 자재_대기 자재부족 자재_부족"
    ),
    Fate.BLOCKED: vocabulary(
        "downstream buffer_full outfeed_full output_full exit_full discharge_full conveyor_full "
        "full_buffer no_room no_space tailback waiting_for_room waiting_for_space rückstau "
        "rueckstau auslaufstau stau_auslauf stau_im_auslauf auslauf_voll puffer_voll aval "
        "sortie_pleine salida_llena uscita_piena scarico_pieno saída_cheia afvoer_vol buffer_vol "
        "bufor_pełny накопитель_полон 堵料 满料 後工程 満杯 フルワーク 후공정"
    ),
    Fate.PLANNED: vocabulary(
        "suunniteltu "
        "planned scheduled preventive preventative lunch* meeting training holiday* "
        "weekend no_order* no_demand no_shift no_production not_scheduled non_scheduled "
        "off_shift out_of_shift shift_change* shift_end end_of_shift shift_handover geplant* "
        "planmäßig* *mittagspause frühstück* besprechung schulung feiertag wochenende "
        "kein_auftrag auftragsmangel schichtwechsel schichtende schichtübergabe planifié* "
        "arrêt_programmé préventi* déjeuner réunion planifica* programada almuerzo "
        "reunión cambio_de_turno pianificat* programmata pranzo riunione cambio_turno planejad* "
        "almoço refeição reunião troca_de_turno gepland* planowan* plánovan* oběd planera* planlı "
        "планов* обед* пересмен* 计划 午休 午餐 用餐 会议 計画 昼休 朝礼 계획 식사"
    ),
}
#: These count only on their own, because "wire break" and "blocked nozzle" are failures.
_ALONE = {
    Fate.RUNNING: "running run runs execute executing producing production productive operating "
    "working automatic auto in_cycle cycling processing busy up active on ok normal cleared "
    "läuft laeuft produktion produziert betrieb automatik automatikbetrieb marche fonctionnement "
    "marcha producción produciendo funcionando operando produzione marcia funzione lavoro "
    "produção produzindo rodando draait productie praca pracuje produkcja výroba chod "
    "productif productivo produktiv performance_loss leistungsverlust "
    "çalışıyor üretim работа работает 运行 运行中 生产 生产中 稼働 稼働中 運転 運転中 가동 가동중",
    Fate.STARVED: "empty lack shortage mangel leer leergelaufen manque vide vacío hambre vuoto "
    "affamato leeg głodzenie голодание",
    Fate.BLOCKED: "blocked blocking full backup backed_up blockiert "
    "voll bloqué bloquée saturation saturé saturée bloqueado bloqueada "
    "saturación bloccato bloccata geblokkeerd zablokowany zablokowana "
    "blokováno blockerad bloke блокировка заблокирован 堵塞 阻塞 ブロック",
    Fate.WAITING: "idle idling waiting wait standby stand_by ready suspended suspending "
    "program_completed "
    "unsuspending starting resetting warten wartet wartezeit wartend leerlauf bereit attente "
    "espera esperando inactivo attesa aguardando ocioso wachten wacht oczekiwanie čekání väntar "
    "bekleme ожидание 待机 等待 空闲 待機 대기",
    Fate.PLANNED: "meal coffee repas comida yemek "
    "break breaks breaktime rest tea dinner pause off offline shutdown cleaning "
    "clean cip sanitation pm tpm 5s handover complete completing completed pausen pausenzeit aus "
    "reinigung wartung nettoyage pausa descanso limpieza apagado pulizia "
    "spento intervalo limpeza pauze schoonmaak przerwa czyszczenie sprzątanie přestávka pauza "
    "úklid rast tauko mola temizlik szünet перерыв уборка 休息 清洁 保养 关机 休憩 清掃 휴식 청소",
}
_ALONE_WORDS = {fate: word_set(words) for fate, words in _ALONE.items()}
#: These mean a jam in one plant, and blocking by a full buffer in another.
JAM_OR_BLOCKED = word_set("stau blockierung blockade blocage bloqueo blocco bloqueio blokada block")
_FILLERS = word_set(
    "machine line station state mode is in by at the for of time operator operators shift crew "
    "morning afternoon evening night first second st nd rd th short long daily weekly min minute "
    "minutes outfeed infeed output input exit buffer next external stop process maschine anlage "
    "im en de la al du café caffè kaffee a b c"
)
_SPARE_PARTS = vocabulary("spare* ersatzteil* rechange repuesto* ricambi*")
#: A "status" column could be a maintenance ticket's. If it has one of these, it is the machine's.
_SURELY_RUNNING = word_set(
    "running run execute executing producing production operating läuft produktion betrieb marche "
    "marcha producción produzione marcia produção praca работа 运行 稼働 가동"
)
#: A machine that makes parts, however slowly.
_PRODUCING = vocabulary(
    "reduced_speed reduced_rate slow_running running_slow* slow_cycle* slow_speed low_speed "
    "speed_loss* rate_loss no_loss fully_productive productive_time run_time runtime uptime "
    "reduzierte_geschwindigkeit verringerte_geschwindigkeit geschwindigkeitsverlust* langsamlauf "
    "minderleistung vollproduktiv* produktive_zeit vitesse_réduite cadence_réduite sous_vitesse "
    "marche_lente marche_dégradée temps_productif pleinement_productif "
    "velocidad_reducida baja_velocidad "
    "tiempo_productivo velocità_ridotta rallentament* velocidade_reduzida lage_snelheid "
    "snelheidsverlies zmniejszona_prędkość снижение_скорости 降速 低速运行 速度低下 속도저하"
)
#: Messages that do not stop a machine.
_NOTICES = word_set(
    "slow ralenti warning warnings warn info information informational informative notice advisory "
    "warnung hinweis betriebsmeldung avertissement aviso advertencia información avviso "
    "avvertimento informazione informação waarschuwing ostrzeżenie informacja varování varning "
    "advarsel varoitus uyarı bilgi предупреждение информация 警告 提示 注意 情報 경고"
)
#: The logger was not watching. Among a list of stops, these may also say that no reason was given.
NO_DATA = word_set(
    "no_data nodata missing_data data_missing data_gap data_loss not_logged not_monitored "
    "unmonitored not_recorded logger_off logger_offline keine_daten nicht_erfasst pas_de_données "
    "aucune_donnée sin_datos nessun_dato sem_dados geen_data geen_gegevens brak_danych veri_yok "
    "нет_данных 无数据 データなし 데이터_없음"
)
#: The same as a state, but among a list of stops they are as likely a fault.
NO_CONNECTION = word_set(
    "unavailable disconnected not_connected no_connection connection_lost no_communication "
    "no_comms no_comm comm_loss comms_loss comm_lost comms_lost communication_lost "
    "communication_loss no_signal bad_quality keine_verbindung nicht_verbunden déconnecté "
    "perte_de_communication sin_conexión sin_comunicación desconectado disconnesso "
    "sem_comunicação sem_conexão geen_verbinding brak_komunikacji нет_связи 通信断 通讯中断"
)
_BROKEN = vocabulary(
    "fault* fail* breakdown* broken defect* malfunction* error* *störung* *defekt* *fehler* "
    "ausfall *bruch gebrochen gerissen panne* défaut* avería* fallo* falla* falha* quebra* guast* "
    "storing* awari* poruch* arıza* hiba* отказ* авари* поломка 故障 异常 異常 고장"
)
#: Ordinary names of failures. They decide no kind, but spare the planner a question.
_FAULTS = vocabulary(
    "down downtime stop stops stopped stoppage* *stop alarm* jam* held aborted trip* leak* crash* "
    "repair* mechanic* electric* hydraulic* pneumatic* belt* sensor* motor* drive* tool* bearing* "
    "pump* valve* nozzle* feed* wire* chain* spindle* robot* gripper* conveyor* blade* "
    "gear* seal* hose* cable* fuse* filter* cylinder* clamp* fixture* guard* door* coolant lubric* "
    "overload* overheat* overcurrent pressure temperature vacuum misfeed* misalign* stuck clog* "
    "wear worn tear plc software controller servo* encoder* camera* scanner* printer* label* glue* "
    "weld* electrode* heater* fan power air shaft* roller* spring* knife cutter* axis chip* "
    "getriebe* *lager* ventil* pumpe* welle* zylinder* kette* düse* zuführ* steuerung undicht "
    "moteur* courroie* outil* correa* herramienta* correia* cinghia utensil* häiriö* "
    "stillstand* steht stau reparatur* mechani* elektri* hydrauli* pneumati* *riemen werkzeug "
    "antrieb* arrêt* bourrage* capteur* mécani* électri* parad* paro atasco* mecáni* eléctri* "
    "ferm* allarme inceppament* meccanic* elettric* stilstand postój простой 停机 停止 报警 정지"
)
#: A machine tool's pauses, which may or may not be failures.
_PAUSES = word_set("program_stopped optional_stop program_optional_stop feed_hold")
#: Words that name a thing in another language, each with words that show a log to be in it.
_FALSE_FRIENDS = {
    word_set("lack rest tea"): vocabulary(
        "*grund *ursache *maschine* *anlage* *beginn ende von bis *dauer *störung* *fehler* "
        "defekt gerissen gebrochen undicht lackier* *orsak maskin* *reden *oorzaak storing*"
    ),
    word_set("mola rast"): vocabulary(
        "motivo causa* máquina macchina inicio inizio fim fine parada fermo *grund *maschine*"
    ),
    word_set("leer"): vocabulary("motivo causa máquina inicio parada *reden *oorzaak storing*"),
}
#: An alarm system logs when each alarm came, and when it went.
RAISED = word_set(
    "raised active came incoming set gekommen kommt apparition acknowledged quittiert"
)
CLEARED = word_set("cleared inactive gone went outgoing reset gegangen geht disparition")
#: The status of a work order, which says nothing about the machine.
OF_TICKETS = word_set("open closed resolved done approved offen geschlossen erledigt abgeschlossen")
CANCELLED = word_set("cancelled canceled deleted void duplicate storniert gelöscht annulé anulado")
YES = word_set("1 true yes y x ja j oui si sí sim tak да 是 wahr vrai")
NO = word_set("0 false no n nein non não nie нет 否 falsch faux")


def is_broken(text: str) -> bool:
    return bool(_BROKEN.search(text))


def is_fault(text: str) -> bool:
    """Whether it is an ordinary name for a failure."""
    is_named = is_broken(text) or is_unplanned(text) or bool(_FAULTS.search(text))
    return is_named and text not in _PAUSES


def is_no_stop(text: str) -> bool:
    """Whether it says, wherever it stands, that the machine went on: slowly, or with a warning."""
    return text in _NOTICES or (bool(_PRODUCING.search(text)) and not is_broken(text))


def is_plainly_running(text: str) -> bool:
    return text in _SURELY_RUNNING


def is_surely_running(text: str) -> bool:
    return is_plainly_running(text) or is_no_stop(text)


def are_alarm_events(texts: Set[str]) -> bool:
    return texts <= RAISED | CLEARED and bool(texts & RAISED and texts & CLEARED)


def false_friends(text: str) -> set[str]:
    """The words that do not have their listed meaning in a log that has this text."""
    return {word for words, signs in _FALSE_FRIENDS.items() if signs.search(text) for word in words}


def is_unplanned(text: str) -> bool:
    return bool(_UNPLANNED.search(text))


def fate_of(text: str) -> Fate | None:
    """The kind of row that the words indicate. None if they are unknown, as for most failures."""
    if _SPARE_PARTS.search(text):
        return None
    if is_no_stop(text):
        return Fate.RUNNING
    for fate, pattern in _DECISIVE.items():
        if pattern.search(text) and not (fate == Fate.PLANNED and is_unplanned(text)):
            return fate
    if CHANGEOVER.search(text) and not is_unplanned(text):
        return Fate.PLANNED
    words = [w for w in re.findall(r"\w+", text) if not re.fullmatch(r"[a-z]{0,2}\d+", w)]
    rest = [word for word in words if word not in _FILLERS]
    for fate, known in _ALONE_WORDS.items():
        if text in known or " ".join(rest) in known:
            return fate
        others = set(rest) - known - _ALONE_WORDS[Fate.WAITING]  # as "Idle: blocked"
        if fate != Fate.RUNNING and known.intersection(rest) and not others:
            return fate
    return None
