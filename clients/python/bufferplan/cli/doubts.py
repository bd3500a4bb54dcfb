"""Shows the doubts that a file leaves open, and asks them on a terminal."""

import os
import re
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from rich.console import Console

from bufferplan.cli.console import err, out, say, show, warn
from bufferplan.doubts import Doubt
from bufferplan.errors import InvalidInput
from bufferplan.formatting import counted, joined, printable
from bufferplan.linefiles.saved_answers import save_answer
from bufferplan.safe_writing import check_writable, write_whole

_IN_FULL = 3
_EXPLAINED = 5  # choices of one doubt
_WIDEST = 100
_HOW_TO_ANSWER = "Add an --answer to the command, or save your answers with `check --ask`."


def tell(
    doubts: Sequence[Doubt],
    warned: Mapping[Doubt, str] | None = None,
    *,
    on_stdout: bool = True,
    advice: str = _HOW_TO_ANSWER,
) -> None:
    """Begin a command's answer with the doubts. Call it before anything else goes to stdout.

    stderr gets a warning for each, unless its reader sees stdout too. `warned` has the warnings
    that scripts already know. Without `on_stdout`, as for JSON, there are only the warnings.
    """
    if not (on_stdout and _streams_are_one()):
        warn((warned or {}).get(doubt, str(doubt)) for doubt in doubts)
    if on_stdout and doubts:
        for text, style in _lines(doubts, advice, out):
            show(text, style)
        show()


def tell_refusal(
    problems: Sequence[tuple[str, str]], doubts: Sequence[Doubt], advice: str | None = None
) -> None:
    """The errors, and then the doubts. An error that only repeats a doubt is left out."""
    errors = [each for each in problems if not any(_repeats(*each, doubt) for doubt in doubts)]
    if len(errors) < len(problems):
        errors.append(("--strict", "every doubt needs an answer."))
    for place, cause in errors:
        say(f"error: {place}: {cause}" if place else f"error: {cause}", "red")
    if doubts:
        say("")
        for text, style in _lines(doubts, advice or _HOW_TO_ANSWER, err, "Best reading"):
            say(text, style)


def _repeats(place: str, cause: str, doubt: Doubt) -> bool:
    return place == doubt.place and cause.startswith(doubt.question)


def _streams_are_one() -> bool:
    try:
        if os.name == "nt":  # where pipes and consoles have no identity to compare
            return sys.stdout.isatty() and sys.stderr.isatty()
        return os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        return False


def _lines(
    doubts: Sequence[Doubt], advice: str, console: Console, taken_is: str = "For now"
) -> Iterator[tuple[str, str | None]]:
    """Each line with its style."""
    count = counted(len(doubts), "open doubt")
    yield f"{count}, which may change the result:", "bold yellow"
    for number, doubt in enumerate(doubts, 1):
        choices = (doubt.taken, *doubt.choices)
        if number <= _IN_FULL + 1:
            yield "", None
        for text in _folded(f"{doubt.place}: {doubt.question}", f"{number}. ", console):
            yield text, "bold" if number <= _IN_FULL else None
        if number > _IN_FULL:
            listed = ", ".join(doubt.choices)
            others = f" ({taken_is.lower()})" + (f", or {listed}" if listed else "")
            yield f"   --answer {doubt.id}={doubt.taken}{others}", None
            continue
        for text in _folded(
            f"{taken_is}: {_meaning(doubt, doubt.taken)}. {doubt.effect}", "   ", console
        ):
            yield text, None
        choices, rarer = choices[:_EXPLAINED], choices[_EXPLAINED:]
        flags = [f"   --answer {doubt.id}={choice}" for choice in choices]
        width = max(map(len, flags)) + 2
        for flag, choice in zip(flags, choices, strict=True):
            if width > min(console.width, _WIDEST) - 30 and console.is_terminal:
                yield flag, None
                flag, indent = "", 7
            else:
                indent = width
            for text in _folded(_meaning(doubt, choice), flag.ljust(indent), console):
                yield text, None
        for text in _folded(f"or {joined(rarer, 'or')}", "   ", console) if rarer else ():
            yield text, None
    yield "", None
    yield advice, "dim"


def _folded(text: str, first: str, console: Console) -> list[str]:
    """With a hanging indent. A file or a pipe gets it in one line, which can be searched."""
    if not console.is_terminal:
        return [first + text.strip()]
    return textwrap.wrap(
        text,
        min(console.width, _WIDEST),
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
    )


def _meaning(doubt: Doubt, choice: str) -> str:
    return doubt.meanings.get(choice, choice)


def check_terminal() -> None:
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        cause = "needs a terminal. In a script, give --answer ID=CHOICE or --settings FILE."
        raise InvalidInput(("--ask", cause))


def prepare(settings: Path | None) -> None:
    """For --ask: refuse at once without a terminal, and start a settings file that is named."""
    check_terminal()
    if settings and not os.path.lexists(settings):
        write_whole(settings, b"")


def ask(open_doubts: Callable[[Mapping[str, str]], Sequence[Doubt]], path: Path) -> None:
    """Go through the doubts on the terminal, and save each answer at once in this settings file.

    `open_doubts` reads the file again with the answers so far, and may raise InvalidInput. It
    should not be strict.
    """
    check_terminal()
    answers: dict[str, str] = {}
    unsaved: list[Doubt] = []
    passed: set[str] = set()
    doubts, problems = _state(open_doubts, answers)
    if doubts:
        check_writable(path)
    if problems and doubts:
        say(f"The file cannot be read as it is: {InvalidInput(problems[0])}", "red")
    try:
        while left := [doubt for doubt in doubts if doubt.id not in passed]:
            doubt = _next_to_ask(left, problems)
            choice = _choice(doubt, f"Doubt {len(passed) + 1} of {len(passed) + len(left)}")
            if choice is not None:
                before = problems
                after, problems = _state(open_doubts, answers | {doubt.id: choice})
                if not problems and any(each.id == doubt.id for each in after):
                    say(f"{choice!r:.40} is none of the choices.", "yellow")
                    problems = before
                    continue
                if problems and not before:
                    cause = InvalidInput(problems[0])
                    say(f"With that answer, the file cannot be read: {cause}", "red")
                    problems = before
                    continue
                doubts, answers[doubt.id] = after, choice
                # To save a reading that leaves the file refused would hide the other choices.
                if problems == before != () and choice == doubt.taken and doubt.choices:
                    unsaved.append(doubt)
                else:
                    save_answer(path, doubt.id, choice, doubt.question)
                while unsaved and not problems:
                    kept = unsaved.pop()
                    save_answer(path, kept.id, kept.taken, kept.question)
            passed.add(doubt.id)
    except EOFError:
        say("")
    finally:
        if saved := len(answers) - len(unsaved):
            say("")
            say(f"Saved {counted(saved, 'answer')} in {path}.")
    if passed:
        say("")
    elif not (doubts or problems):
        say("There is no doubt to ask about.")


def _state(
    open_doubts: Callable[[Mapping[str, str]], Sequence[Doubt]], answers: Mapping[str, str]
) -> tuple[Sequence[Doubt], tuple[tuple[str, str], ...]]:
    """The open doubts, and the problems for which the file is refused."""
    try:
        return open_doubts(answers), ()
    except InvalidInput as error:
        if error.problems[0][0] == "answers":  # an --answer, which no question can mend
            raise
        return error.doubts, error.problems


def _next_to_ask(doubts: Sequence[Doubt], problems: Sequence[tuple[str, str]]) -> Doubt:
    """Of a refused file, one that may rescue it. Only then do the others show all their choices."""
    if not problems:
        return doubts[0]
    places = {place for place, _ in problems}
    return max(doubts, key=lambda doubt: (doubt.place in places, bool(doubt.choices)))


def _with_count(typed: str, choices: Sequence[str]) -> str | None:
    """A choice such as machines-3 can be typed with another count."""
    stems = {found[1] for choice in choices if (found := re.fullmatch(r"(\w+-)\d+", choice))}
    return next((typed for stem in stems if re.fullmatch(rf"{stem}[1-9][0-9]*", typed)), None)


def _choice(doubt: Doubt, title: str) -> str | None:
    """What the user chose, or None to skip. Raises EOFError to stop."""
    choices = (doubt.taken, *doubt.choices)
    say("")
    say(f"{title}: {doubt.place}", "dim")
    for text in _folded(doubt.question, "", err):
        say(text, "bold")
    for text in _folded(doubt.effect, "", err):
        say(text)
    keys = [str(number) for number in range(1, len(choices) + 1)]
    if any(choice in keys and choice != key for choice, key in zip(choices, keys, strict=True)):
        keys = list(choices)  # so that typing 2 never means 3 machines
    for key, choice in zip(keys, choices, strict=True):
        for text in _folded(_meaning(doubt, choice), f"  {key}) ", err):
            say(text)
    known = {choice.casefold(): choice for choice in choices} | {"": doubt.taken}
    known |= dict(zip(keys, choices, strict=True))
    prompt = f"Your choice (Enter keeps {keys[0]}, s skips, q stops): "
    while True:
        print(printable(prompt), end="", file=sys.stderr, flush=True)
        line = sys.stdin.buffer.readline().decode(sys.stdin.encoding, errors="replace")
        typed = line.strip().casefold()
        if not line or typed == "q":
            raise EOFError
        # A choice may be called s, as the unit is, but the prompt promises that s skips.
        if typed == "s" or (typed == "skip" and typed not in known):
            return None
        if typed in known:
            return known[typed]
        if counted_choice := _with_count(typed, choices):
            return counted_choice
        say(f"{typed!r:.40} is none of the choices.", "yellow")
