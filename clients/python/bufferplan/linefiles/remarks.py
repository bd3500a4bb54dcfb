"""What the reader has to say of a file."""

from dataclasses import dataclass, field


@dataclass
class Remarks:
    #: A place and a cause for each thing that keeps the file from being read.
    problems: list[tuple[str, str]] = field(default_factory=list)
    #: What was passed over or assumed.
    warnings: list[str] = field(default_factory=list)
    #: How the file was read, in a few words each.
    ways: list[str] = field(default_factory=list)

    def refuse(self, place: str, cause: str) -> None:
        self.problems.append((place, cause))

    def warn(self, place: str, text: str) -> None:
        self.warnings.append(f"{place}: {text}")
