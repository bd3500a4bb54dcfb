"""Write the table of columns in docs/reference/line-files.md from the fields' descriptions."""

import re
from pathlib import Path

from bufferplan_api.fields import Field
from bufferplan_api.line_fields import FIELDS

PAGE = Path(__file__).parents[1] / "docs/reference/line-files.md"
START = "<!-- written by scripts/column_table.py -->\n\n"
END = "\n\n<!-- end of the written table -->"
# These repeat the cycle time's columns for up and repair times, so the page names them only once.
REPEATS = re.compile(r"(uptime|repair)_(?!rate).*|(min|mode|max)_(uptime|repair)")


def shown_headers(field: Field) -> list[str]:
    """Those that are written with a capital."""
    headers = f"{field.headers},{field.comma_headers}".split(",")
    return [header.strip() for header in headers if header.strip()[:1].isupper()]


def with_table(page: str) -> str:
    rows = ["| Column | Meaning | Also recognised as |", "|---|---|---|"]
    for field in FIELDS.values():
        if REPEATS.fullmatch(field.name):
            continue
        default = "" if not field.default else f" Default: `{field.default}`."
        others = ", ".join(shown_headers(field))
        rows.append(f"| `{field.name}` | {field.help}{default} | {others} |".replace("  ", " "))
    above, start, rest = page.partition(START)
    _, end, below = rest.partition(END)
    if page.count(START) != 1 or not end:
        raise ValueError(f"{PAGE.name} needs one {START.strip()}, and then {END.strip()}")
    return above + start + "\n".join(rows) + end + below


if __name__ == "__main__":
    PAGE.write_text(with_table(PAGE.read_text("utf-8")), "utf-8")
