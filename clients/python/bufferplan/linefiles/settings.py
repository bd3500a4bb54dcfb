"""A settings file: the answers to a file's doubts, how to read that file, and the question.

Its keys are the names of the command line's flags. Each reader takes the keys that it knows, and
leaves the others.
"""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath
from types import NoneType, UnionType
from typing import Any, Self, Union, get_args, get_origin

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.choices import Choices
from bufferplan.linefiles.grids import content_of, syntax
from bufferplan.linefiles.grids.text import decoded
from bufferplan.linefiles.remarks import Remarks

ENDING = ".bufferplan.yaml"
#: The keys that say how to read a line file.
READING_KEYS = ("answer", "sheet", "column", "encoding", "decimal", "blocking", "strict")
#: The keys that name another file to read, relative to the settings file.
FILES_TO_READ = ("line", "against", "monitored")
# A settings file may come with someone else's workbook, so it must not be able to send a line
# anywhere, write a file or make a command wait.
_FORBIDDEN = (
    *("optimizer", "evaluator", "database", "listen", "token", "tls"),
    *("output", "report", "rows", "settings", "ask", "request_id"),
)
_PLURALS = ("answers", "columns", "line_columns", "stations", "reasons", "labels", "options")
#: How an error begins that is placed in the file being read, but is caused by this key.
_SIGNS = {"sheet": "has no sheet ['\"]|not a workbook", "column": "has no column .* to map"}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def key_of(name: str) -> str:
    """One spelling for a flag, an argument of the SDK and a key of the file."""
    key = name.strip().removeprefix("--").replace("-", "_")
    return key.removesuffix("s") if key in _PLURALS else key


def beside(file: Path) -> Path:
    return file.parent / f"{file.stem}{ENDING}"


def text_of(path: Path) -> str:
    content = content_of(path)
    return decoded(content, str(path), None, Remarks())[0] if content.strip() else ""


@dataclass(frozen=True)
class Settings:
    #: Where it is, or would be saved. A table in memory has no such place.
    path: Path | None = None
    #: Texts, lists and mappings, by `key_of` their names.
    values: Mapping[str, Any] = field(default_factory=dict)
    #: Each key as the file spells it.
    names: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, source: Any, given: str | os.PathLike[str] | None = None) -> Self:
        """The settings file that is given, or else the one beside the source, if there is one."""
        if given is not None:
            if not isinstance(given, str | os.PathLike):
                raise InvalidInput(("settings", "expected the path of a YAML file."))
            return cls.parsed(text_of(Path(given)), Path(given))
        if not isinstance(source, str | os.PathLike):
            return cls()
        path = beside(Path(source))
        return cls.parsed(text_of(path), path) if os.path.isfile(path) else cls(path)

    @classmethod
    def parsed(cls, text: str, path: Path) -> Self:
        document = syntax.parsed_yaml(text, str(path)) or {}
        if not isinstance(document, dict):
            raise InvalidInput((str(path), "expected keys with values, such as `slots: 20`."))
        values, names = {}, dict[str, str]()
        for name, value in document.items():
            key = key_of(name)
            if key in names:
                raise InvalidInput((f"{path}, {name:.60}", f"means the same as {names[key]}."))
            names[key] = name
            if value not in (None, ""):
                values[key] = value
        settings = cls(path, values, names)
        for key in names:
            if key in _FORBIDDEN or key.startswith(("token_", "tls_")):
                raise settings.forbidden(key)
        return settings

    def error(self, key: str, cause: str) -> InvalidInput:
        return InvalidInput((f"{self.path}, {self.names[key]:.60}", cause))

    def forbidden(self, key: str) -> InvalidInput:
        return self.error(
            key,
            "not allowed in a settings file, which may come from someone else. "
            "Give it on the command line.",
        )

    def check_keys(self, known: Collection[str], *, others_allowed: bool = False) -> None:
        """Refuse an unknown key. With `others_allowed`, only one that looks like a misspelling."""
        for key in (key for key in self.names if key not in known):
            cutoff = 0.76 if others_allowed else 0.6
            if similar := get_close_matches(key[:60].casefold(), known, 1, cutoff):
                name = f"{similar[0]}s" if f"{similar[0]}s" in _PLURALS else similar[0]
                raise self.error(key, f"not known. Did you mean {name}?")
            if not others_allowed:
                raise self.error(key, "not known. The keys are `answers` and the flags' names.")

    @property
    def answers(self) -> dict[str, str]:
        return self.pairs("answer")

    def get(self, key: str, annotation: Any) -> Any:
        """A key's value as an argument with this type takes it, or None."""
        if key not in self.values:
            return None
        is_union = get_origin(annotation) in (Union, UnionType)
        options = get_args(annotation) if is_union else [annotation]
        kinds = [get_origin(each) or each for each in options if each is not NoneType]
        if Mapping in kinds:
            return self.pairs(key)
        if list in kinds:
            return self.texts(key)
        text = self._text(key, self.values[key])
        if key in FILES_TO_READ:
            return self._file(key, text, may_be_sheet=str in kinds)
        if str in kinds:
            return text
        if bool in kinds:
            if text.casefold() not in _TRUTH:
                raise self.error(key, f"must be true or false, not {text!r:.60}.")
            return _TRUTH[text.casefold()]
        if int not in kinds and float not in kinds:
            raise self.forbidden(key)
        try:
            if key == "precision" and text.endswith("%"):
                return float(text[:-1]) / 100
            return float(text) if float in kinds else int(text)
        except ValueError:
            expected = "a number" if float in kinds else "a whole number"
            raise self.error(key, f"must be {expected}, not {text!r:.60}.") from None

    def texts(self, key: str) -> list[str]:
        """The values of a repeatable flag. A list of whole numbers is one value: an allocation."""
        value = self.values.get(key, [])
        if isinstance(value, dict):
            return [f"{name}={text}" for name, text in self.pairs(key).items()]
        texts = [self._text(key, each) for each in (value if isinstance(value, list) else [value])]
        return [",".join(texts)] if texts and all(map(str.isdigit, texts)) else texts

    def pairs(self, key: str) -> dict[str, str]:
        """A mapping, which may also be written as a list of NAME=VALUE."""
        value = self.values.get(key, {})
        if isinstance(value, dict):
            return {name: self._text(key, each) for name, each in value.items()}
        found = {}
        for text in self.texts(key):
            name, equals, item = text.partition("=") if key == "only" else text.rpartition("=")
            if (not equals and key != "station") or name in found:
                raise self.error(key, f"{text!r:.60} is not `NAME: VALUE`, or repeats a name.")
            found[name] = item
        return found

    def under(self, given: Mapping[str, Any], annotations: Mapping[str, Any]) -> dict[str, Any]:
        """The arguments given, with this file's value for each that is missing or None."""
        found = dict(given)
        for name, annotation in annotations.items():
            saved = self.get(key_of(name), annotation)
            if saved is None:
                continue
            if name == "answers":
                found["saved_answers"] = saved
            elif found.get(name) is None:
                found[name] = saved
            elif isinstance(saved, dict) and isinstance(found[name], Mapping):
                found[name] = {**saved, **found[name]}
        return found

    def choices(self, given: Choices, strict: bool | None = None) -> Choices:
        """How to read a line file: as given, and otherwise as this file says."""
        kinds = {"sheet": str, "columns": Mapping, "encoding": str, "decimal": str}
        own = {name: getattr(given, name) for name in kinds} | {"strict": strict}
        found = self.under(own, kinds | {"answers": Mapping, "strict": bool})
        found["strict"] = bool(found["strict"])
        return replace(given, **found)

    @contextmanager
    def named_in_errors(
        self, overridden: Collection[str], name_of: Callable[[str], str] = str
    ) -> Iterator[None]:
        """An error about a value from this file names the file and the key."""
        left = {"answer", *map(key_of, overridden)}

        def placed(place: str, cause: str) -> tuple[str, str]:
            key = key_of(name_of(place).removeprefix("line.").partition(" ")[0])
            if key in self.values and key not in left:
                return self.error(key, cause).problems[0]
            for key, sign in _SIGNS.items():
                if key in self.values and key not in left and re.match(sign, cause):
                    return place, f"{cause} See `{self.names[key]}` in {self.path}."
            return place, cause

        try:
            yield
        except InvalidInput as error:
            error.args = error.problems = tuple(placed(*each) for each in error.problems)
            raise

    def _text(self, key: str, value: Any) -> str:
        if isinstance(value, list) and all(isinstance(each, str) for each in value):
            return ",".join(value)
        if not isinstance(value, str):
            raise self.error(key, f"expected a text or a number, not {value!r:.60}.")
        return value

    def _file(self, key: str, text: str, may_be_sheet: bool) -> str | Path:
        if PureWindowsPath(text).anchor or not self.path:
            raise self.error(key, "must be a path that starts from the settings file's directory.")
        path = self.path.parent / text
        if may_be_sheet:
            return str(path) if os.path.isfile(path) else text
        if not os.path.isfile(path):
            raise self.error(key, f"there is no file {str(path)!r:.200}.")
        return path
