"""The doubts and warnings of a log, which is read only once."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.remarks import Remarks, slug

NEEDED = "The log cannot be fitted until this is answered."


@dataclass
class LogRemarks(Remarks):
    #: Which column was taken for what, in one line. It is known even if the log is then refused.
    reading: str = ""

    def given(self, id: str, choices: Collection[str]) -> str | None:
        """An answer that must be known before the reader can see whether there is a doubt."""
        if id not in self.answers and id not in self.saved_answers:
            return None
        choice = self.ask(id, "", "", dict.fromkeys(choices, ""))
        return None if self.doubts.pop(id, None) else choice

    def require(
        self, id: str, place: str, question: str, choices: Mapping[str, str], cause: str
    ) -> str:
        """The answer to a doubt that has no best reading. Without one, the log is refused."""
        choice = self.ask(id, place, question, choices, effect=NEEDED)
        if id in self.doubts:
            raise InvalidInput((place, cause), doubts=self.doubts.values())
        return choice


def by_choice(names: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Names by the word that chooses each. `taken` are a doubt's other choices."""
    found: dict[str, str] = {}
    for name in names:
        word = slug(name)
        while word in found or word in taken:
            word += "+"
        found[word] = name
    return found
