"""The keys of what each command prints with --json, and the kinds of their values."""

from tests.support.servers import run_json

LINE = """\
station,cycle_time [s],cv,mtbf [min],mttr [min],buffer,max_buffer
Saw,40,0.3,60,4,1,9
Lathe,45,0.2,90,8,1,9
Gauge,38,0.4,120,5,,
"""
_KINDS = {
    bool: "true or false",
    int: "a number",
    float: "a number",
    str: "text",
    list: "a list",
    dict: "an object",
}
_MAY_BE_NULL = (".search_throughput",)  # as a search sees fit


def facts(server, directory, **options):
    """`options` are those of subprocess.run, for each command."""
    for command, document in _documents(server, directory, options):
        yield from (f"{command} --json: {fact}" for fact in _keys(document, ""))


def _documents(server, directory, options):
    line = directory / "line.csv"
    line.write_text(LINE)

    def ask(*arguments):
        return run_json(*arguments, "--optimizer", server.target, cwd=directory, **options)

    run = [line, "--parts", 2_000, "--replications", 4]
    search = [*run, "--algorithm", "liba", "--label", "plant=a"]
    yield "check", run_json("check", line, cwd=directory, **options)
    yield "evaluate", ask("evaluate", *run, "--details", "--buffers", "1,1", "--buffers", "2,0")
    yield "optimize", (finished := ask("optimize", *search, "--slots", 8, "--trace"))
    yield "optimize --target", ask("optimize", *search, "--target", 63)
    yield "frontier", ask("frontier", *search, "--max-slots", 2)
    yield "compare", ask("compare", *run, "--algorithms", "gradient,liba")
    yield "sessions list", ask("sessions", "list")
    for command in ("show", "watch"):
        yield f"sessions {command}", ask("sessions", command, finished["session"], "--trace")
    yield "optimize --detach", (endless := ask("optimize", line, "--parts", 10**8, "--detach"))
    for command in ("cancel", "delete"):
        yield f"sessions {command}", ask("sessions", command, endless["session"])


def _keys(value, path):
    if isinstance(value, list):
        for item in value:
            yield from _keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"has {(place := f'{path}.{key}')}"
            if item is not None and not place.endswith(_MAY_BE_NULL):
                yield f"{place} is {_KINDS[type(item)]}"
            yield from _keys(item, place)
