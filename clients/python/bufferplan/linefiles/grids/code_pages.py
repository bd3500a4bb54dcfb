# ruff: noqa: RUF001
"""Which code page a file is in, when it is not UTF-8.

A line file has a few short names among digits and English headers, which is too little for the
general detectors: they take five Chinese words for Korean. So each language is tried in each of
its code pages, and each word gets a cost in bits for how unlikely it is there. The lowest total
cost wins.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import partial

_FOREIGN_COST = 20.0  # a character, or a pair, that the language does not have
_LEEWAY = 6.0
_SIGNS = "\xa0°º²³µ€£§±×№–—‘’“”„«»·"
_WESTERN = ("cp1252", "mac_roman", "cp850")  # Excel's: on Windows, on a Mac, and "for MS-DOS"
_WESTERN_LETTERS = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
_WESTERN_LANGUAGES = ("äöüß", "éèêàâçîïôùûëœ", "áéíóúñü", "áàâãçéêíóôõú", "àèéìòù", "åäöé", "æøåé")
_NOT_WESTERN = re.compile(
    f"[^\\x00-\\x7f{_WESTERN_LETTERS}{_WESTERN_LETTERS.upper()}\xa0°º²µ€–—’]"
    f"|[a-z][{_WESTERN_LETTERS.replace('ß', '').upper()}]|[^\\x00-\\x7f]{{3}}"
)
_LATIN = {  # by code pages, the usual one first: the letters that each language adds to ASCII
    _WESTERN: _WESTERN_LANGUAGES,
    ("cp1250", "iso8859_2", "cp852"): (
        "ąćęłńóśźż",
        "áčďéěíňóřšťúůýž",
        "áčďéíľňóôšťúýž",
        "áéíóöőúüű",
        "čćđšž",
        "ăâîşţ",
    ),
    ("cp1254",): ("çğıöşüİ",),
    ("cp1257",): ("ąčęėįšųūž", "āčēģīķļņšūž"),
}
_ALPHABETS = {  # the commonest letters first
    ("cp1251", "koi8_r", "cp866", "mac_cyrillic"): ("оаеинтрслквпмдуяыізбгьчйфшжхцюэщєїёъґ"),
    ("cp1253",): "αοιετσνηρπκμυλςάίέόγωδήύχθφβώξζψϊ",
    ("cp1255",): "יוהלתרמאבשנכעדחקפסםגטצןזךףץ",
    ("cp1256",): "اليمونرتبةعدسفهكقأحجشطصىخإضزثذغئظءآؤ",
}
# Characters that are common in the names of stations and in headers.
_HANZI = (
    "工位序站机器设备线号名称车床铣钻磨镗刨锯削切割断冲压铸锻造焊接热处理清洗涂喷漆装配组检验测试量查包"
    "打码标贴印刷灌封盖箱垛上下料卸输送搬运加粗精抛光去毛刺攻丝孔滚齿淬回火烘干燥固化冷却注塑成型折弯"
    "拧紧螺点胶片插件波峰流炉老终入出库前后内外圆面中心数控自动人手激电镀节拍时间周期平均故障隔修复维"
    "缓存区容分钟秒小合计总产品率台一二三个质瓶杀菌轴盘板体缸密漏气校准"
)
_TRADITIONAL = (
    "機設備線號稱車銑鑽鏜鋸斷沖壓鑄鍛銲熱處塗噴裝組檢驗測試碼標貼蓋輸運拋絲滾齒乾卻彎緊點膠爐終庫後內"
    "圓數動電鍍節時間週復維緩衝區鐘計總產個質殺軸盤體氣準"
)
_KANJI = (
    "旋研浄溶立検梱断穴仕取付締投排搬送荒供給乾燥焼入曲塗装程番処理圧鋳鍛試験調整完了充填包機械盤"
)
_HANGUL = (
    "가각간개거건검결경계고공과관교구금급기깎끼나내냉너농니다단대더도동드디딩라량러레력로롤료류름리링마"
    "머면명모무물미밀바반발방배버범별보본부분브비사삭산상색생서선설성세소속송수스시식신실아안압액어업에"
    "연열염영오완외용우운원위유융으음이인일입자작장재저적전절접정제조종주준중지진질차착창처척천체초최출"
    "충취측치커컨코크클타탈탕터테토통투트틀팅파판팩퍼페평포표품프플피하학한합해핑험형호홀화확환황회후"
)


def likeliest(content: bytes) -> tuple[str, bool]:
    """The code page, and whether the text is so plainly Western that a warning would be noise."""
    runs = re.findall(rb"[^\x00-\x2f\x3a-\x3f]+(?: [\x80-\xff][^\x00-\x2f\x3a-\x3f]*)*", content)
    sample = list(dict.fromkeys(run for run in runs if not run.isascii() and len(run) < 200))
    costs: dict[str, float] = {}
    for page, prior, cost in _languages():
        words = [word.decode(page, "replace") for word in sample[:100]]
        costs[page] = min(costs.get(page, math.inf), prior + sum(map(cost, words)))
    best = min(costs, key=costs.__getitem__)
    text = b" ".join(sample[:100])
    # What reads as flawless Western text most often is, though another language may fit closer.
    for page in _WESTERN:
        guess = text.decode(page, "replace")
        if not _NOT_WESTERN.search(guess) and costs[page] < costs[best] + _LEEWAY:
            return page, guess == text.decode(best, "replace")
    return best, False


def _languages() -> Iterator[tuple[str, float, Callable[[str], float]]]:
    """Yields a code page, its prior cost, and a function that gives a word's cost in it."""
    for pages, languages in _LATIN.items():
        for rank, page in enumerate(pages):
            for letters in languages:
                prior = 0 if pages == _WESTERN else 3
                yield page, prior + 3 * rank, partial(_latin, letters)
    for rank, page in enumerate(_WESTERN):
        yield page, 3 * rank, _any_western
    for pages, letters in _ALPHABETS.items():
        for rank, page in enumerate(pages):
            prior = 2 if pages[0] == "cp1251" else 8
            yield page, prior + 4 * rank, partial(_alphabetic, letters)
    chinese, japanese = _HANZI + _TRADITIONAL, _HANZI + _TRADITIONAL + _KANJI
    yield "gb18030", 2, partial(_ideographic, chinese, ("gb2312", b"\xb0", b"\xd8"))
    yield "cp950", 10, partial(_ideographic, chinese, ("big5", b"\xa4", b"\xc7"))
    # Excel writes no EUC-JP, whose bytes are those of GB 2312.
    for prior, page in ((2, "cp932"), (16, "euc_jp")):
        yield page, prior, partial(_ideographic, japanese, ("euc_jp", b"\xb0", b"\xd0"))
    yield "cp949", 4, _korean


def _sign(character: str) -> float:
    return 9 if character in _SIGNS else _FOREIGN_COST


def _case_flips(word: str) -> float:
    """The cost of capitals in the wrong places, as in "sÑge" and "SÑge"."""
    flips = sum(
        b.isupper() and (a.islower() or (a.isalpha() and c.islower())) and not (a + b).isascii()
        for a, b, c in zip(word, word[1:], f"{word[2:]} ", strict=False)
    )
    return _FOREIGN_COST * flips / 2


def _latin(letters: str, word: str) -> float:
    each = 2 + math.log2(len(letters))
    cost = sum(
        (each + 2 if c.isupper() else each) if c in letters or c.lower() in letters else _sign(c)
        for c in word
        if not c.isascii()
    )
    crowded = sum(len(run) - 2 for run in re.findall(r"[^\x00-\x7f]{3,}", word))
    bare = len(re.findall(r"(?<![^\W\d])[^\x00-\x7f]{2,}(?![^\W\d])", word))  # no ASCII letter
    inside = len(
        re.findall(r"[^\W\d][^\w\x00-\x7f\xa0’–][^\W\d]|[^\W\d][²³][^\W\d]|[^\W\d]{3}º", word)
    )
    return cost + _case_flips(word) + 8 * (crowded + bare + inside)


def _any_western(word: str) -> float:
    """Names in one file may be of several languages, but one name seldom is."""
    own = min(_latin(letters, word) for letters in _WESTERN_LANGUAGES)
    return min(own + 1, _latin(_WESTERN_LETTERS, word) + 8)


def _alphabetic(letters: str, word: str) -> float:
    cost = sum(
        3.2 + letters.index(c.lower()) / 7 + (0.5 if c.isupper() else 0)
        if c.lower() in letters
        else _sign(c)
        for c in word
        if not c.isascii()
    )
    lone = len(re.findall(r"(?<![^\W\d])[^\W\d\x00-\x7f](?![^\W\d])", word))
    return cost + _case_flips(word) + _FOREIGN_COST / 2 * _beside_ascii(word) + 4 * lone


def _beside_ascii(word: str) -> int:
    return len(re.findall(r"(?=[A-Za-z][^\W\x00-\x7f]|[^\W\x00-\x7f][A-Za-z])", word))


def _ideographic(common: str, first_level: tuple[str, bytes, bytes], word: str) -> float:
    """A word's cost in an East Asian code page.

    Each national standard puts its few thousand common characters in one range of codes.
    """
    codec, first, end = first_level
    has_kana = codec == "euc_jp"

    def cost(c: str) -> float:
        if "\u3041" <= c <= "\u30fc":
            return 7 if has_kana else _FOREIGN_COST
        if "\uff66" <= c <= "\uff9f":  # narrow katakana, a byte each
            return 8
        if "\uff01" <= c <= "\uff5e" or c in "\u3000、。【】":
            return 7
        return (
            8
            if c in common
            else 12.5
            if first <= c.encode(codec, "replace") < end
            else _FOREIGN_COST
        )

    spaces = len(re.findall(r"[^\x00-\x7f] (?=[^\x00-\x7f])", word))  # only Korean has them
    beside = len(re.findall(r"(?=[a-z][^\x00-\x7f]|[^\x00-\x7f][a-z])", word))
    return sum(cost(c) for c in word if not c.isascii()) + _FOREIGN_COST * spaces + 8 * beside


def _korean(word: str) -> float:
    def cost(c: str) -> float:
        is_usual = unicodedata.name(c, "").startswith("HANGUL SYL") and len(c.encode("euc_kr")) == 2
        return (
            8
            if c in _HANGUL or "\uff01" <= c <= "\uff5e"
            else 14
            if is_usual
            else _FOREIGN_COST + 4
        )

    return sum(cost(c) for c in word if not c.isascii()) + 8 * _beside_ascii(word)
