# ruff: noqa: RUF001
"""The signs and words that say what an amount is counted in: money, or floor space."""

import re

from bufferplan.linefiles.words.folding import folded

_CODES = (
    "AED ARS AUD BDT BGN BRL CAD CHF CLP CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR JPY KRW "
    "MAD MXN MYR NGN NOK NZD PHP PKR PLN RMB RON RSD RUB SAR SEK SGD THB TL TRY TWD UAH USD VND ZAR"
)
_WORDS = r"euros?|dollars?|zł|zl|kr\.?|kč|kc|rs\.?|fr\.?|lei|руб\.?|грн|ft|sqm|sq\.? ?(?:m|ft)"
#: A k or T before a code means thousands. kEUR is kept as a currency of its own.
_CURRENCY = (
    rf"(?<![^\W\d_])(?:(?:[a-z]{{1,2}})?[$¢-¥֏฿₠-₿]|[kt]?(?:{_CODES.replace(' ', '|')})"
    rf"|(?:m|ft)[2²]|{_WORDS})(?![^\W\d_])|万?[元円]|원"
)
_ANYWHERE = re.compile(_CURRENCY, re.IGNORECASE)
_AROUND = re.compile(
    rf"([-+\u2212]?)\s*({_CURRENCY})?\s*([-+\u2212]?[0-9.,].*?)(?:[.,][-\u2013])?\s*({_CURRENCY})?",
    re.IGNORECASE | re.DOTALL,
)
_EACH = re.compile(r"^(in|en)\b|(/|\b(per|pro|par|por)) ?(slot|place|position|platz)$|\beach$")
_SIGNS = {"eur": "€", "euro": "€", "euros": "€", "gbp": "£", "usd": "$", "us$": "$", "m2": "m²"}


def currency_in(text: str) -> str | None:
    found = _ANYWHERE.search(text[:300])
    return found[0] if found else None


def without_currency(text: str) -> str:
    """The number of "€1,200" or "12,- EUR", with anything else that stands beside it."""
    if not (found := _AROUND.fullmatch(text)):
        return text
    # Those who write these signs first write a decimal point, and no price has three decimals.
    is_grouped = found[2] in ("$", "£", "¥") and re.fullmatch(r"[1-9][0-9]{0,2},[0-9]{3}", found[3])
    return found[1] + (found[3].replace(",", "") if is_grouped else found[3])


def is_currency_unit(unit: str) -> bool:
    """Whether a folded unit is a currency. Folding removes signs, so k€ arrives as k."""
    rest = _EACH.sub("", unit).strip()
    return rest in ("", "k", "t", "r", "us") or bool(_ANYWHERE.fullmatch(rest))


def are_same(first: str, second: str) -> bool:
    def sign(text: str) -> str:
        return _SIGNS.get(text.lower(), text.lower() if folded(text) else text)

    return sign(first) == sign(second)
