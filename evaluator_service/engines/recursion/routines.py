"""Compiles a way of sweeping a line, once for each variant of its frames."""

from collections.abc import Callable

from evaluator_service.engines.compiler.frames import VARIANTS, opener
from evaluator_service.engines.compiler.jit import Routine
from evaluator_service.engines.recursion import goals
from evaluator_service.engines.recursion.state import Line


def routines(sweep: Callable[[Line], None], name: str) -> dict[str, Routine]:
    """Each makes so many sweeps, and gives the mask of the lanes that have further to go."""

    def compiled(variant: str) -> Routine:
        line_at = opener(Line, variant)

        def sweeps(at: int, count: int, _: int) -> int:
            line: Line = line_at(at)
            for _ in range(count):
                sweep(line)
            return goals.unreached(line)

        return Routine(sweeps, f"{name}_{variant}")

    return {variant: compiled(variant) for variant in VARIANTS}
