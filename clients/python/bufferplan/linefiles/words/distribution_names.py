"""What simulation tools and textbooks call the distributions, as in TRIA(3, 4, 8)."""

import re

#: By a name in lower case, and without its tool's prefix.
KINDS = {
    name: kind
    for kind, names in {
        "deterministic": "const constant det deterministic fixed",
        "exponential": "exp expo expon exponential negexp",
        "normal": "n norm normal gauss",
        "uniform": "u uni unif uniform gleich",
        "triangular": "t tri tria triang triangle triangular dreieck",
        "lognormal": "ln logn lognorm lognormal lognormal2",
        "gamma": "gamm gamma",
        "erlang": "erl erla erlang",
        "weibull": "weib weibull",
    }.items()
    for name in names.split()
}
#: Simio's names begin with "Random.", and Plant Simulation's with "z_".
CALL = rf"(?P<tool>random\.|z_)?(?P<name>{'|'.join(KINDS)}) ?[(\[]"
_START = re.compile(rf"{CALL} ?[0-9.]", re.IGNORECASE)


def begins_a_distribution(text: str) -> bool:
    return bool(_START.match(text))
