"""Compiles a sweep once for each variant in `structs.VARIANTS`."""

from collections.abc import Callable

from evaluator_service.engines.compiler.jit import Routine
from evaluator_service.engines.compiler.structs import VARIANTS, cast_to
from evaluator_service.engines.recursion.extended import milestones
from evaluator_service.engines.recursion.extended.state import Line


def routines(sweep: Callable[[Line], None], name: str) -> dict[str, Routine]:
    """Each routine makes `count` sweeps, and returns the mask of the lanes that are not done."""

    def compiled(variant: str) -> Routine:
        line_at = cast_to(Line, variant)

        def sweeps(at: int, count: int, _: int) -> int:
            line: Line = line_at(at)
            for _ in range(count):
                sweep(line)
            return milestones.unreached(line)

        return Routine(sweeps, f"{name}_{variant}")

    return {variant: compiled(variant) for variant in VARIANTS}
