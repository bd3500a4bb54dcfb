"""Bytes to text, in whatever encoding they were saved."""

import codecs
import re

from bufferplan.errors import InvalidInput

_MARKS = (
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What Excel writes in Western Europe and the Americas: on Windows, on a Mac, and "for MS-DOS".
_CODE_PAGES = ("cp1252", "mac_roman", "cp850")
_WESTERN = "àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ"
_UNLIKELY = re.compile(
    f"[^\\x00-\\x7f{_WESTERN}{_WESTERN.upper()}\xa0°º²µ€\u2013\u2014\u2019]"
    f"|[a-z][{_WESTERN.replace('ß', '').upper()}]|[^\\x00-\\x7f]{{3}}"
)


def decoded(content: bytes, source: str, encoding: str | None) -> tuple[str, list[str]]:
    """The text, and a warning if its encoding is a doubtful guess."""
    notes = []
    encoding = encoding or _marked(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InvalidInput(("encoding", f"{encoding!r} is not known.")) from None
    except ValueError:
        if encoding:
            raise InvalidInput((source, f"not valid {encoding} text. Is it a line file?")) from None
        # Every code page writes numbers alike, so a wrong guess can only garble names.
        guesses = {page: content.decode(page, errors="replace") for page in _CODE_PAGES}
        doubts = {page: len(_UNLIKELY.findall(guess[:100_000])) for page, guess in guesses.items()}
        page = min(doubts, key=doubts.__getitem__)
        text = guesses[page]
        if doubts[page]:
            notes.append(
                f"{source}: not UTF-8, and read as {page}. If names look wrong, use --encoding."
            )
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1a]", text):
        raise InvalidInput((source, "not a text file or a workbook. Save it as CSV or .xlsx."))
    return text, notes


def _marked(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    for zeros, encoding in ((start[1::2], "utf-16-le"), (start[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return encoding
    return None
