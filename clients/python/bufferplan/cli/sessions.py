"""sessions list, show, watch, cancel, delete and prune."""

from itertools import islice
from typing import Annotated

import typer

from bufferplan.cli import display, documents, doubts
from bufferplan.cli.console import say, show, show_json
from bufferplan.cli.following import Trace, follow, present
from bufferplan.cli.grouping import grouped
from bufferplan.cli.options import Json, Labels, Servers, age, flag, pairs
from bufferplan.cli.outputs import Outputs
from bufferplan.errors import BufferplanError
from bufferplan.formatting import counted
from bufferplan.results import Session

app = typer.Typer(
    help="List, resume or delete stored searches.", no_args_is_help=True, rich_markup_mode=None
)

Name = Annotated[str, typer.Argument(metavar="NAME", help="A session's name, or its id alone.")]


def _with_doubts_told(session: Session, json: bool) -> Session:
    advice = "To answer, run the search's own command again with an --answer."
    doubts.tell(session.line.doubts, on_stdout=not json, advice=advice)
    return session


@app.command("list")
@grouped
def list_sessions(
    servers: Servers,
    label: Labels = None,
    state: Annotated[
        str | None,
        flag("state", "Only sessions in this state.", "queued|running|succeeded|failed|cancelled"),
    ] = None,
    limit: Annotated[int | None, flag("limit", "List at most this many.", min=1, max=10**9)] = None,
    json: Json = False,
) -> None:
    """List sessions, newest first."""
    with servers.connect() as client:
        found = list(islice(client.sessions(labels=pairs(label, "--label"), state=state), limit))
    if json:
        show_json({"sessions": list(map(documents.session, found))})
    elif found:
        display.show_sessions(found)
    else:
        say("There are no such sessions.")


@app.command("show")
@grouped
def show_session(name: Name, outputs: Outputs, servers: Servers, trace: Trace = False) -> None:
    """Show a session's result, or its best so far."""
    outputs.check()
    with servers.connect() as client:
        session = _with_doubts_told(client.get(name), outputs.json)
        present(client, session, outputs, trace)
    if not session.plan and (outputs.report or outputs.output):
        raise BufferplanError(
            f"No file was written: {session.name} is {session.state}, with no result."
        )


@app.command()
@grouped
def watch(name: Name, outputs: Outputs, servers: Servers, trace: Trace = False) -> None:
    """Follow a session to its end. This also resumes a local search that was interrupted."""
    outputs.check()
    with servers.connect() as client:
        follow(client, _with_doubts_told(client.get(name), outputs.json), outputs, trace)


@app.command()
@grouped
def cancel(name: Name, servers: Servers, json: Json = False) -> None:
    """Stop a session, keeping its best so far."""
    with servers.connect() as client:
        present(client, _with_doubts_told(client.cancel(name), json), Outputs(json), trace=False)


@app.command()
@grouped
def delete(name: Name, servers: Servers, json: Json = False) -> None:
    """Remove a session and all that it stored."""
    with servers.connect() as client:
        client.delete(name)
    if json:
        show_json({"session": name, "deleted": True})
    else:
        show(f"Deleted {name}.")


@app.command()
@grouped
def prune(
    older_than: Annotated[
        str, flag("older-than", "Remove sessions that have not changed for this long.", "90d")
    ],
    servers: Servers,
    label: Labels = None,
    state: Annotated[
        str | None,
        flag(
            "state",
            "Only sessions in this state. [default: all that have ended]",
            "queued|succeeded|failed|cancelled",
        ),
    ] = None,
    dry_run: Annotated[bool, flag("dry-run", "Count the sessions, and remove none.")] = False,
    json: Json = False,
) -> None:
    """Remove old sessions and all that they stored."""
    least_age, labels = age(older_than, "--older-than"), pairs(label, "--label")
    with servers.connect() as client:
        count = client.prune(least_age, labels=labels, state=state, dry_run=dry_run)
    if json:
        show_json({"count": count, "deleted": not dry_run})
    else:
        show(f"{'Would delete' if dry_run else 'Deleted'} {counted(count, 'session')}.")
