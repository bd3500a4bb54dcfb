"""The search algorithms. To add one, write its file and enter it here."""

from optimizer_service.algorithms.enumeration import ENUMERATE
from optimizer_service.algorithms.gradient import GRADIENT
from optimizer_service.algorithms.liba import LIBA
from optimizer_service.algorithms.non_seva import NON_SEVA, NON_SEVA_SMALL
from optimizer_service.algorithms.seva import SEVA
from optimizer_service.algorithms.ssa import SSA

DEFAULT_ALGORITHM = "gradient"
ALGORITHMS = {
    "gradient": GRADIENT,
    "liba": LIBA,
    "seva": SEVA,
    "non-seva": NON_SEVA,
    "non-seva-small": NON_SEVA_SMALL,
    "ssa": SSA,
    "enumerate": ENUMERATE,
}
