"""A header for one product's cycle times, such as `CT Long [s]` or `cycle_times.Long`."""

import re
from collections.abc import Sequence
from dataclasses import replace

from bufferplan.linefiles.words import siblings
from bufferplan.linefiles.words.columns import BY_PRODUCT, Column, product_key
from bufferplan.linefiles.words.headers import heading
from bufferplan_api.line_fields import PROCESSING

_EXPLICIT = re.compile(r"(cycle[ _]?times)[ .:_]+([^\[(].*?) ?(\[[^\[\]]*\])?", re.IGNORECASE)


def column_for(header: str, products: Sequence[str]) -> Column | None:
    """The column of one product's cycle time, or None if the header does not name one."""
    explicit = _EXPLICIT.fullmatch(header)
    if not (products or explicit):
        return None
    as_it_is = siblings.resolve_together([heading(header)])[0]
    is_known = bool(as_it_is and not as_it_is.problem)
    # With products S and L, "CT S" is the time of S, but "CT s" and "CT (S)" are in seconds.
    outside = r"(?![^(\[]*[)\]])" if is_known else ""
    for flags in (re.NOFLAG,) if is_known else (re.NOFLAG, re.IGNORECASE):
        for product in sorted(products, key=len, reverse=True):
            if product.casefold() in header.casefold():
                pattern = rf"(?:\bfor )?(?<![^\W_]){re.escape(product)}(?![^\W_]){outside}"
                rest, count = re.subn(pattern, " ", header, count=1, flags=flags)
                if count and (column := _for_product(rest, product)):
                    return column
    explicit = None if is_known else explicit
    return _for_product(f"{explicit[1]} {explicit[3] or ''}", explicit[2]) if explicit else None


def _for_product(rest: str, product: str) -> Column | None:
    column = siblings.resolve_together([heading(rest)])[0]
    if column and column.key in (PROCESSING.mean, BY_PRODUCT):
        return replace(column, key=product_key(product), weak_match=False)
    return None
