"""Changing a few cells of a file, and nothing else: one module for each format."""

from dataclasses import dataclass, field

from bufferplan.linefiles.grids.grid import Merge, Spot


@dataclass
class Edits:
    values: dict[Spot, int | str] = field(default_factory=dict)
    #: For a cell of a new column, the neighbour whose look it takes.
    models: dict[Spot, Spot] = field(default_factory=dict)
    #: Cells that lie in one merged cell with those of other stations.
    shared: set[Spot] = field(default_factory=set)

    def of(self, sheet: str) -> dict[Spot, int | str]:
        return {spot: value for spot, value in sorted(self.values.items()) if spot.sheet == sheet}

    @property
    def sheets(self) -> set[str]:
        return {spot.sheet for spot in self.values}

    def splits(self, sheet: str, merge: Merge) -> bool:
        """Whether a merged cell must come apart, since it holds more than one station's value."""
        return any(
            merge.top <= number <= merge.bottom and merge.left <= position <= merge.right
            for name, number, position in self.values.keys() & self.shared
            if name == sheet
        )
