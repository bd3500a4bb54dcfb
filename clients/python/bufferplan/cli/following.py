"""Following sessions to their end, and printing what they found."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Annotated

from bufferplan.cli import display, documents
from bufferplan.cli.console import busy, say, show_json, warn
from bufferplan.cli.options import flag
from bufferplan.cli.outputs import Outputs
from bufferplan.client import Client
from bufferplan.errors import BufferplanError
from bufferplan.formatting import counted, listed, significant
from bufferplan.results import Session, SessionEnded
from bufferplan.summaries import decision

Trace = Annotated[bool, flag("trace", "Also print each step of the search.")]


class Progress:
    """Keeps a line on the terminal up to date, and remembers each session as last seen."""

    def __init__(self, update: Callable[[str], None]) -> None:
        self._update = update
        self.sessions: dict[str, Session] = {}

    def __call__(self, session: Session) -> None:
        before = self.sessions.get(session.name)
        if session.message and not session.done and not (before and before.message):
            say(session.message, "yellow")
        self.sessions[session.name] = session
        text = f"{session.algorithm}, {session.state}: {counted(session.iterations, 'iteration')}"
        if session.best_throughput is not None:
            text += (
                f", best so far {listed(session.best_allocation, 8)} "
                f"with a throughput of {significant(session.best_throughput)}"
            )
        elif not session.simulated_cycles:
            text += " (the first run after installing compiles the simulator)"
        self._update(text)


@contextmanager
def following() -> Iterator[Progress]:
    with busy("Starting") as update:
        progress = Progress(update)
        try:
            yield progress
        except KeyboardInterrupt:
            unfinished = [name for name, each in progress.sessions.items() if not each.done]
            hint = "".join(f" To resume: bufferplan sessions watch {name}" for name in unfinished)
            raise BufferplanError(f"Interrupted.{hint}") from None


def follow(client: Client, session: Session, outputs: Outputs, trace: bool) -> None:
    with following() as progress:
        progress(session)
        for update in client.watch(session.name):
            progress(update)
    session = progress.sessions[session.name]
    if session.plan or outputs.json:
        present(client, session, outputs, trace)
    if not session.plan:
        raise SessionEnded(session)


def present(client: Client, session: Session, outputs: Outputs, trace: bool) -> None:
    steps = list(client.steps(session.name)) if trace else []
    if outputs.json:
        show_json(
            documents.session(session) | ({"steps": list(map(asdict, steps))} if trace else {})
        )
    else:
        if steps:
            display.show_steps(steps)
        display.show_session(session)
    if plan := session.plan:
        warn(plan.warnings)
        if outputs.output and decision.keeps_today(plan) and plan.allocation != plan.line.buffers:
            warn([f"{outputs.output} gets the best allocation found, not today's buffers."])
        outputs.write(client, plan, plan.line, plan.allocation)
