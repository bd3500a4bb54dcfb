"""Which sheet of a workbook is the line, and what is done with the others."""

from bufferplan.errors import InvalidInput
from bufferplan.linefiles.grids.grid import MAX_ROWS, TOP_ROWS, Book, Grid, Sheet
from bufferplan.linefiles.remarks import Remarks, doubt_id, slug
from bufferplan.linefiles.tables import listings
from bufferplan.linefiles.tables.header import find_header
from bufferplan.linefiles.tables.layouts import route_tables, side_tables, stations_in_columns
from bufferplan.linefiles.tables.second_tables import NOT_READ, ask_about
from bufferplan.linefiles.tables.table import Table
from bufferplan.linefiles.words.vocabulary import Vocabulary


class Sheets:
    def __init__(
        self, book: Book, wanted: str | None, vocabulary: Vocabulary, remarks: Remarks
    ) -> None:
        self._remarks = remarks
        self._book, self._wanted, self._vocabulary = book, wanted, vocabulary
        self._tops: dict[str, Grid] = {}
        self._read: set[str] = set()
        self._passed_over: set[str] = set()
        #: The visible sheets that list products or crews.
        self.listings = self._find_listings() if len(book.sheets) > 1 else []
        found = [listings.listing(grid, None) for grid in self.listings]
        vocabulary.products = list(listings.listed_names(listings.PRODUCTS, found))
        self.main = self._choose()

    def _choose(self) -> Sheet:
        book = self._book
        if book.form in ("text", "document"):
            if self._wanted is not None:
                raise InvalidInput((book.source, "not a workbook, so it has no sheet to choose."))
            return book.sheets[0]
        if self._wanted is not None:
            for sheet in book.sheets:
                if sheet.name.casefold() == self._wanted.casefold():
                    return sheet
            names = ", ".join(sheet.name for sheet in book.sheets)
            raise InvalidInput(
                (book.source, f"has no sheet {self._wanted!r}. Its sheets: {names}.")
            )
        scores = {sheet: self._score(sheet) for sheet in book.sheets if not sheet.hidden}
        if len(likely := [sheet.name for sheet, score in scores.items() if score[0]]) > 1:
            return self._ask_which(likely, f"the sheets {', '.join(likely)} could each be the line")
        if not any(score[1] for score in scores.values()):
            for sheet in book.sheets:
                if sheet.hidden and self._score(sheet)[0]:
                    cause = f"only the hidden sheet {sheet.name} has a line"
                    return self._ask_which([sheet.name], cause)
        if not scores:
            raise InvalidInput((book.source, "has no sheet to read."))
        return max(scores, key=scores.__getitem__)

    def _ask_which(self, names: list[str], cause: str) -> Sheet:
        """The sheet that the user has answered with. Without an answer, the file is refused."""
        by_choice, source = {slug(name): name for name in names}, self._book.source
        choices = {choice: f"the line is on {name}" for choice, name in by_choice.items()}
        question = f"{cause[0].upper()}{cause[1:]}. Which one is meant?"
        choice = self._remarks.ask(doubt_id("sheet"), source, question, choices)
        if doubt_id("sheet") in self._remarks.doubts:
            raise InvalidInput((source, f"{cause}. Choose with --sheet."))
        self._wanted = by_choice[choice]
        return self._choose()

    def _top(self, sheet: Sheet) -> Grid:
        if sheet.name not in self._tops:
            self._tops[sheet.name] = sheet.read(TOP_ROWS)
        return self._tops[sheet.name]

    def _score(self, sheet: Sheet) -> tuple[bool, bool, int]:
        """Whether a sheet surely holds a line, whether it might, and its known columns."""
        grid, _ = stations_in_columns.transpose_if_needed(self._top(sheet), self._vocabulary)
        if not grid.rows:
            return False, False, -1
        header = find_header(grid, self._vocabulary)
        is_plain = header.gives_cycle_time(certainly=True) and len(header.keys) > 1
        return is_plain and header.end < len(grid.rows), header.gives_cycle_time(), len(header.keys)

    def _find_listings(self) -> list[Grid]:
        found = [
            sheet
            for sheet in self._book.sheets
            if not sheet.hidden and listings.is_listing(self._top(sheet))
            if not self._score(sheet)[1]
        ]
        self._read |= {sheet.name for sheet in found}
        return [sheet.read(MAX_ROWS) for sheet in found]

    def have_routes(self) -> bool:
        return any(route_tables.ends(row) for grid in self.unread() for row in grid.rows)

    def unread(self) -> list[Grid]:
        """The first rows of each sheet that nothing was read from."""
        return [self._top(sheet) for sheet in self._others()]

    def unaccounted(self) -> list[Grid]:
        """Those of them that are visible, are not another line, and have raised no doubt."""
        return [
            self._top(sheet)
            for sheet in self._others()
            if not (sheet.hidden or sheet.name in self._passed_over)
        ]

    def _others(self) -> list[Sheet]:
        return [s for s in self._book.sheets if s is not self.main and s.name not in self._read]

    def join_others(self, table: Table) -> None:
        for sheet in self._others():
            top = self._top(sheet)
            if self._book.form != "document":
                is_another_line = self._score(sheet)[0]
                if is_another_line and self._wanted is not None:
                    self._passed_over.add(sheet.name)
                    continue
                if not (is_another_line or side_tables.is_related(top, table, self._vocabulary)):
                    continue
            self._passed_over.add(sheet.name)
            if sheet.hidden:
                warning, use = f"{NOT_READ}, since it is hidden.", {"use": "it is read too"}
                if ask_about(table, top, "is hidden", warning, use) != "use":
                    continue
            try:
                grid = sheet.read(None)
            except InvalidInput as error:
                cause = error.problems[0][1]
                ask_about(table, top, f"cannot be read: {cause}", f"{NOT_READ}: {cause}")
            else:
                self._read.add(sheet.name)
                side_tables.join(table, grid, self._vocabulary, must_fit=self._wanted is None)
