"""Reading and replacing some elements of an XML file, with only one in memory at a time.

A tree of a whole sheet takes 20 to 80 times the size of its XML. Tags and attributes keep their
prefixes here, as in "x:row", and every byte outside a replaced element stays as it is.
"""

import codecs
import io
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element, TreeBuilder, tostring
from xml.parsers import expat

_CHUNK_BYTES = 2**16
_MAX_ELEMENT_BYTES = 8 * 2**20  # far more than a row of 16,384 cells takes


class _Found(NamedTuple):
    element: Element
    start: int
    end: int


def local_name(tag: str) -> str:
    return tag.rpartition(":")[2]


def children(parent: Element, name: str) -> list[Element]:
    return [child for child in parent if local_name(child.tag) == name]


def new_element(like: Element, tag: str, text: str | None = None, **attributes: str) -> Element:
    """An element with the same prefix as another."""
    element = Element(like.tag.removesuffix(local_name(like.tag)) + tag, attributes)
    element.text = text
    return element


def elements(xml: bytes, *names: str) -> Iterator[Element]:
    """The outermost elements that have one of these names."""
    return (found.element for found in _find(_as_utf8(xml), names))


def rewritten(
    xml: bytes, names: Collection[str], change: Callable[[Element], list[Element] | None]
) -> bytes:
    """`change` returns what takes an element's place, or None to leave the element alone."""
    xml, output, done = _as_utf8(xml), io.BytesIO(), 0
    for element, start, end in _find(xml, names):
        if (new := change(element)) is not None:
            output.write(xml[done:start])
            output.writelines(tostring(each, "us-ascii") for each in new)
            done = end
    output.write(xml[done:])
    return output.getvalue()


def _as_utf8(xml: bytes) -> bytes:
    if not xml.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return xml
    text = xml.decode("utf-16")
    return (text.partition("?>")[2] if text.startswith("<?xml") else text).encode()


def _find(xml: bytes, names: Collection[str]) -> Iterator[_Found]:
    parser, builder = expat.ParserCreate(), TreeBuilder()
    ready: list[_Found] = []
    depth = start = 0

    def on_start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal builder, depth, start
        if not depth:
            if local_name(tag) not in names:
                return
            builder, start = TreeBuilder(), parser.CurrentByteIndex
        depth += 1
        builder.start(tag, attributes)

    def on_text(text: str) -> None:
        if depth:
            builder.data(text)

    def on_end(tag: str) -> None:
        nonlocal depth
        if not depth:
            return
        element, depth = builder.end(tag), depth - 1
        if not depth:
            end = parser.CurrentByteIndex  # after <row/>, but before </row>
            if len(element) or element.text or xml[end - 2 : end] != b"/>":
                end = xml.index(b">", end) + 1
            ready.append(_Found(element, start, end))

    def on_doctype(*_: object) -> None:
        raise ValueError("A workbook's XML has no DTD.")

    parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = on_text, on_doctype
    for offset in range(0, len(xml), _CHUNK_BYTES):
        parser.Parse(xml[offset : offset + _CHUNK_BYTES], offset + _CHUNK_BYTES >= len(xml))
        if depth and offset - start > _MAX_ELEMENT_BYTES:
            raise ValueError("An element is too large to hold.")
        yield from ready
        ready.clear()
