# ruff: noqa: RUF001
"""Working hours as people type them."""

import pytest

from bufferplan import InvalidInput
from bufferplan.linefiles import reading

pytestmark = pytest.mark.filterwarnings("ignore::bufferplan.LineWarning")


def read(*hours, **choices):
    rows = [{"Station": f"S{n}", "CT [s]": 40, "hours": h} for n, h in enumerate(hours)]
    return reading.read(rows, reading.Choices(**choices)).line


ORDINARY = {
    "06:00-14:00": "6-14|6am-2pm|6.00-14.00 Uhr|0600-1400|6h-14h|6 a.m. to 2 p.m.|6a-2p|6-2pm|"
    "von 6 bis 14 Uhr|de 6h à 14h|6時～14時|06:00:00-14:00:00|600-1400 hrs|с 6 до 14",
    "06:00-14:30": "6h-14h30|6 h 00 – 14 h 30|6:00 AM - 2:30 PM",
    "22:00-06:00": "22-6|10pm-6am|22:00-06:00",
    "18:00-06:00": "18:00-06:00",
    "12:00-24:00": "noon to midnight",
    "Mon-Fri 06:00-22:00": "Mo-Fr 6-22|Mon to Fri 6-22|weekdays 6-22|M-F 6am-10pm|6-22 Mon-Fri|"
    "Mo.–Fr. 6–22 Uhr|du lundi au vendredi de 6h à 22h|L-V 6-22|lunes a viernes de 6 a 22|"
    "lun-ven dalle 6 alle 22|segunda-feira a sexta-feira 6h às 22h|2ª a 6ª 6-22|ma t/m vr 6-22|"
    "pn-pt 6-22|od pon do pt 6-22|Po-Pá 6-22|Pzt-Cum 06.00-22.00|Пн-Пт 6-22|mån-fre 6-22|H-P 6-22|"
    "周一至周五 6:00-22:00|月曜日～金曜日 6:00～22:00|平日 6-22|월-금 6-22|2 shifts, Mon-Fri 6-22|"
    "Mon-Fri 6-22; Sat-Sun closed|Mon-Fri 6-22, Sat off|Mon-Fri 2 shifts (6-22)|6-22 (5 days/week)",
    "Mon,Wed,Fri 06:00-14:00": "Mo/Mi/Fr 6-14|MWF 6-14|Mon, Wed & Fri 6-14|月水金 6-14",
    "Tue-Sat 06:00-14:00": "Di-Sa 6-14|mar-sam 6-14",
    "Sun-Thu 22:00-06:00": "So-Do 22-6",
    "06:00-14:00; 14:00-22:00": "Early 6-14, Late 14-22|Shift 1: 6-14 / Shift 2: 14-22|6-14+14-22",
    "Mon-Thu 06:00-22:00; Fri 06:00-14:00": "Mo-Do 6-22, Fr 6-14|6-22 Mon-Thu, 6-14 Fri",
    "Mon-Fri 00:00-24:00": "24/5|Mon-Fri 24h|Mo-Fr 3 Schichten",
    "06:00-10:00; 10:30-14:00": "6-14, break 10-10:30|6,00-14,00 (Pause 10.00-10.30)",
    "Mon-Fri 22:00-02:00; Tue-Sat 02:30-06:00": "Mon-Fri 22-6, break 2:00-2:30",
    "Sun 22:00-24:00; Mon-Thu 00:00-24:00; Fri 00:00-22:00": "So 22:00 - Fr 22:00",
    None: "24/7|24 h|3 shifts|3x8|daily 0-24",
}


@pytest.mark.parametrize(
    ("typed", "meant"),
    [(typed, meant) for meant, forms in ORDINARY.items() for typed in forms.split("|")],
)
def test_ordinary_hours_are_read_without_a_doubt(typed, meant):
    line = read(typed)
    assert (line.stations[0].hours, line.doubts) == (meant, ())


@pytest.mark.parametrize(
    ("typed", "taken", "other"),
    [
        ("Mon-Fri 7:00-3:30", "Mon-Fri 07:00-15:30", "Mon-Fri 7:00-3:30"),
        ("8-4", "08:00-16:00", "08:00-04:00"),
        ("7-12, 1-4", "07:00-12:00; 13:00-16:00", "07:00-12:00; 01:00-04:00"),
        ("06:00-02:00", "06:00-02:00", "06:00-14:00"),
        ("18:00-14:00", "18:00-14:00", "14:00-18:00"),
        ("6-6", "06:00-18:00", None),
        ("6-14 (30 min break)", "06:00-09:45; 10:15-14:00", "06:00-14:00"),
        ("4x10", "Mon-Thu 06:00-16:00", None),
        ("两班制", "06:00-22:00", None),
        ("2 shifts", "06:00-22:00", None),
        ("Mo-Fr zweischichtig", "Mon-Fri 06:00-22:00", None),
        ("7,5 h/day", "06:00-13:30", None),
        ("weekdays", "Mon-Fri 00:00-24:00", None),
        ("So 6-14", "Sun 06:00-14:00", "Sat 06:00-14:00"),
    ],
)
def test_open_hours_are_a_doubt_that_quotes_the_cell(typed, taken, other):
    line = read(typed)
    (doubt,) = line.doubts
    assert line.stations[0].hours == taken
    assert typed in doubt.question
    answered = read(typed, answers={doubt.id: doubt.choices[0]})
    assert (answered.stations[0].hours, answered.doubts) == (other, ())


def test_the_column_shows_the_language_of_a_day():
    line = read("Pn-Pt 6-14", "So 6-14")
    assert (line.stations[1].hours, line.doubts) == ("Sat 06:00-14:00", ())


@pytest.mark.parametrize(
    "typed",
    [
        "Mon-Fri 6-14, break 15-15:30",
        "7-8",
        "Mon-Fri 6-26",
        "Mon-Fry 6-14",
        "Mon-Sat 6-14 not Wed",
        "6-14; Sun off",
    ],
)
def test_hours_that_say_more_than_is_understood_are_refused(typed):
    with pytest.raises(InvalidInput, match="hours"):
        read(typed)


def test_the_header_can_give_the_days():
    rows = [{"CT [s]": 40, "Hours (weekdays)": hours} for hours in ("6-22", "Sa 6-14")]
    line = reading.read(rows, reading.Choices()).line
    assert [station.hours for station in line.stations] == [
        "Mon-Fri 06:00-22:00",
        "Sat 06:00-14:00",
    ]


def test_a_mapped_number_counts_shifts_or_hours():
    line = read(2, 10, columns={"hours": "hours"})
    assert [station.hours for station in line.stations] == ["06:00-22:00", "06:00-16:00"]
