"""Bytes to text, in whatever encoding they were saved."""

import codecs
import re

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.remarks import Remarks

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")


def decoded(content: bytes, source: str, encoding: str | None, remarks: Remarks) -> tuple[str, str]:
    """The text, and its encoding."""
    encoding = encoding or marked(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidInput(("encoding", f"{encoding!r} is not known.")) from None
    except ValueError:
        if encoding:
            raise InvalidInput((source, f"not valid {encoding} text. Is it a line file?")) from None
        _check_is_text(content.rstrip(b"\x1a").replace(b"\0", b"").decode("latin-1"), source)
        text, encoding = _unmarked(content, source, remarks)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    # Exports of fixed width pad a text with NULs.
    text = re.sub(r'(?<=[^\0])\0+(?=[,;\t|"\r\n])', "", text)
    _check_is_text(text, source)
    if encoding not in (None, "utf-8"):
        remarks.how_read.append(str(encoding))
    return text, encoding or "utf-8"


def _check_is_text(text: str, source: str) -> None:
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        raise InvalidInput((source, "not a text file or a workbook. Save it as CSV or .xlsx."))


def marked(content: bytes) -> str | None:
    """The encoding, if the bytes themselves show it."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return "iso2022_jp" if content.isascii() and b"\x1b$B" in content else None


def _unmarked(content: bytes, source: str, remarks: Remarks) -> tuple[str, str]:
    """Decode a file that does not state its encoding. A wrong guess can only garble names.

    Every code page writes digits in the same way.
    """
    from bufferplan.linefiles.grids import code_pages

    text = content.decode("utf-8", "surrogateescape")
    if _is_utf8_with_strays(text):
        line = text.count("\n", 0, next(_STRAY.finditer(text)).start()) + 1
        message = "a byte that is not UTF-8, as the rest is. Such bytes were read as cp1252."
        remarks.warn(f"{source}, line {line}", message)
        mended = _STRAY.sub(lambda s: bytes([ord(s[0]) & 255]).decode("cp1252", "replace"), text)
        return mended, "utf-8"
    page, is_sure = code_pages.likeliest(content)
    if not is_sure:
        remarks.warn(source, f"not UTF-8, and read as {page}. If names look wrong, use --encoding.")
    return content.decode(page, "replace"), page


def _is_utf8_with_strays(text: str) -> bool:
    """Whether this is UTF-8 with a few invalid bytes, and not text in a code page.

    A code page forms some valid UTF-8 by chance, but that lies in among the invalid bytes.
    """
    runs = re.findall(r"[^\x00-\x7f]+", text[:100_000])
    sound = [run for run in runs if not _STRAY.search(run)]
    longest = max((len(_STRAY.findall(run)) for run in runs), default=0)
    is_latin = any(re.fullmatch("[\xc0-\u017f]{1,2}", run) for run in sound)
    strays = len(_STRAY.findall(text))
    is_mostly = sum(map(len, sound)) > 2 * strays
    return text.startswith("\ufeff") or is_mostly or (is_latin and longest <= 2 and _in_words(text))


def _in_words(text: str) -> bool:
    """Whether the valid letters stand next to ASCII ones, as accented letters do."""
    return bool(re.search("[A-Za-z][\xc0-\u017f]|[\xc0-\u017f][a-z]", text))
