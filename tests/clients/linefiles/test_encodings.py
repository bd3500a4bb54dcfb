# ruff: noqa: RUF001
"""Names keep their letters, in whatever code page they were saved."""

import pytest

from bufferplan import LineWarning
from tests.support.line_files import lenient

NAMES = {
    "cp1251 koi8_r cp866": "Резка, Сверлильный станок, Окраска, ОТК, Упаковка, Пресс 2",
    "cp1251": "Різання, Свердління, Фарбування, Складання",
    "gbk": "下料, 钻孔, 喷涂, 总装, 包装, 珩磨, OP10车削",
    "cp950": "裁切, 鑽孔, 噴漆, 組裝, 包裝, 品管",
    "cp932 euc_jp iso2022_jp": "プレス, 穴あけ, 塗装, 組立, 検査, 表面処理",
    "cp932": "ﾌﾟﾚｽ, ｶｼﾒ, ﾊﾞﾘ取り",
    "cp949": "프레스, 드릴 가공, 도장, 조립, 포장",
    "cp1250": "Cięcie, Wiercenie otworów, Montaż, Obróbka końcowa",
    "cp1250 cp852": "Řezání, Vrtání, Svařování, Montáž",
    "cp1254": "Taşlama, Yıkama, Kaynak ağzı, Ölçüm",
    "cp1253": "Κοπή, Διάτρηση, Βαφή, Συσκευασία",
    "cp1252 mac_roman cp850": "Fräsen, Ölen, Prüfstand, Schweißen",
    "cp1252 mac_roman": "Découpe, Perçage, Contrôle, Pièce à pièce",
    "cp1252": "Inspeção, Estación, Påfyllning, Ærø",
}
CASES = [(page, names.split(", ")) for pages, names in NAMES.items() for page in pages.split()]


def table(names, page):
    return "".join(["Station;CT (s)\r\n", *(f"{name};40\r\n" for name in names)]).encode(page)


@lenient
@pytest.mark.parametrize(("page", "names"), CASES, ids=lambda each: each[:9] and str(each)[:9])
def test_a_code_page_is_told_from_a_few_names(read, page, names):
    for some in (names, names[:3], names[-3:]):
        assert [station.name for station in read(table(some, page)).stations] == some


def test_a_guess_beyond_the_western_pages_is_said(read):
    with pytest.warns(LineWarning, match="read as cp1251. If names look wrong, use --encoding"):
        read(table(["Резка", "Окраска"], "cp1251"))


@pytest.mark.parametrize("names", [["Fräsen", "Ölen"], ["Резка"], ["钻孔", "喷涂"]])
def test_a_stray_byte_does_not_garble_the_rest(read, names):
    content = table(names, "utf-8") + "Démo;40".encode("cp1252")
    with pytest.warns(LineWarning, match=f"line {len(names) + 2}: a byte that is not UTF-8"):
        assert [station.name for station in read(content).stations] == [*names, "Démo"]


def test_digits_of_any_width(read):
    line = read("station,ct,buffer,scrap / Ａ１,４２．５,３,２％ / B,٤٠,,")
    first, second = line.stations
    assert (first.name, first.cycle_time, first.buffer, first.scrap) == ("Ａ１", 42.5, 3, 0.02)
    assert second.cycle_time == 40
