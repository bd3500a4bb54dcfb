"""What a session's stored work depends on, and what becomes of it when a release changes that.

A session resumes by running its search again over its stored evaluations. That is sound only
while the search asks for the same things, and an evaluator would give the same answers.
"""

from bufferplan_api.v1.optimizer_pb2 import Progress
from bufferplan_theory.streams import generation, stream_version
from optimizer_service.problem.question import Question

# Raise one of these, or an `Algorithm.version`, when a session would take other steps than before.
# Never lower one.
#: What all sessions share: run lengths, starts, the driver's counting and the final check.
SHARED_VERSION = 2
GOAL_VERSIONS = {"slots": 0, "target_throughput": 1, "frontier_max_slots": 0, "improve": 0}


def search_version(question: Question) -> int:
    """A sum of numbers that only rise, so it is higher in any release that differs."""
    return SHARED_VERSION + GOAL_VERSIONS.get(question.goal, 0) + question.algorithm.version


def first_progress(question: Question) -> Progress:
    """The progress of a session that has done nothing yet."""
    progress = Progress(
        stream_version=stream_version(question.facts), search_version=search_version(question)
    )
    progress.initial_allocation.slots.extend(question.start(question.slots))
    if question.goal in ("slots", "improve"):
        progress.best_allocation.CopyFrom(progress.initial_allocation)
    return progress


def is_from_later_release(stored: Progress, question: Question) -> bool:
    """Such a session is left alone, or two releases would start it again in turn for ever."""
    later_streams = generation(stored.stream_version) > generation(stream_version(question.facts))
    return later_streams or stored.search_version > search_version(question)


def restarted(stored: Progress, question: Question) -> Progress | None:
    """The progress to start again from, or None if the session can go on from where it is."""
    fresh, changes = first_progress(question), []
    if stored.stream_version != fresh.stream_version:
        changes.append(f"the random streams ({stored.stream_version} to {fresh.stream_version})")
    if stored.search_version != fresh.search_version:
        changes.append(f"the search (version {stored.search_version} to {fresh.search_version})")
    if not changes:
        return None
    fresh.restarts, fresh.restart_reason = stored.restarts, stored.restart_reason
    if stored.simulated_cycles:  # otherwise nothing is lost, and there is nothing to say
        fresh.restarts += 1
        fresh.restart_reason = (
            f"The session started again, because an upgrade changed {' and '.join(changes)}. "
            "Nothing that it had evaluated before was used."
        )
    return fresh
