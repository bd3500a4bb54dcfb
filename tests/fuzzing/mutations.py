"""Ways to spoil bytes, tables, archives and JSON documents."""

import copy
import io
import re
import zipfile

NUMBERS = [0, -1, 1, 2, 3, 7, 0.5, 0.999, 1e-12, 1e-300, 1e15, 1e308, 1_000, 10_000, 2**31 - 1]
WORDS = [
    *(
        "",
        " ",
        "-",
        "0",
        "-0",
        "1e999",
        "1e-999",
        "nan",
        "inf",
        "9" * 400,
        "9" * 5_000,
        "1/0",
        "0:00",
    ),
    *("1,5", "1.234,5", "50%", "200%", "1:30", "25:61:61", "5 min", "3/h", "0/h", "2 x 3", "1-2"),
    *(
        "²",
        "½",
        "٣",
        "\uff11\uff12",
        "ß",
        "İ",
        "\0",
        "\u202e",
        "\ufeff",
        "\N{FACTORY}",
        "a\nb",
        '"',
        "\t",
    ),
    *("=A1", "#REF!", "<b>", "{0}", "%s", "../x", "x" * 300, "TRUE", "n/a", "total", "€5", "$-1"),
    *("Mon-Fri 06:00-22:00", "24:00-00:00", "Sun 23:59-00:01", "lognormal", "empirical", "time"),
    *("0001-01-01 00:00", "9999-12-31 23:59:59", "2025-02-30", "2025-03-30 02:30", "13/13/13"),
    *("2025-01-01T00:00:00+99:00", "1735689600", "PT5M", "A:1;B:2", "1;2;3", "M1", "Europe/Berlin"),
]


def spoiled_bytes(rng, content):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 8])):
        start = rng.randint(0, len(content))
        stop = start + rng.choice([0, 1, 1, 4, 40, 10**6])
        piece = content[start : start + 60]
        word = rng.choice(WORDS).encode()
        content[start:stop] = rng.choice([b"", rng.randbytes(rng.randint(1, 4)), piece * 3, word])
    return bytes(content)


def spoiled_rows(rng, rows, words=()):
    rows = [list(row) or [""] for row in rows]
    for _ in range(rng.choice([1, 1, 2, 3, 10])):
        row, other = (rng.choice(rows[:2] if rng.random() < 0.2 else rows) for _ in range(2))
        column, word = rng.randrange(len(row)), rng.choice(rng.choice([WORDS, words or WORDS]))
        match rng.randrange(9):
            case 0 | 1:
                row[column] = word
            case 2:
                row[column] = rng.choice([*NUMBERS, *other])
            case 3:
                row[column] = rng.choice([f"{row[column]} {word}", f"{row[column]} ({word})"])
            case 4:
                rows.insert(rng.randint(0, len(rows)), rng.choice([list(row), [word], [""]]))
            case 5 if len(rows) > 1:
                rows = rng.choice([[r for r in rows if r is not row], rows[:2], rows[::-1]]) or rows
            case 6:
                filler = rng.sample(WORDS + NUMBERS, 2)
                rows = [[*r, rng.choice(filler) if n else word] for n, r in enumerate(rows)]
            case 7:
                rows = [r[:column] + r[column + 1 :] or [""] for r in rows]
            case 8 if len(rows) < 100:
                rows = [list(cells) for cells in zip(*rows, strict=False)]
    return rows


def spoiled_archive(rng, content):
    """Still a sound archive, so that the damage reaches what reads its XML."""
    source, output = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    victim = rng.choice([name for name in source.namelist() if name.endswith(".xml")])
    with zipfile.ZipFile(output, "w") as archive:
        for name in source.namelist():
            part = source.read(name)
            if name == victim and (values := list(re.finditer(rb'(?<==")[^"]*|(?<=>)[^<]+', part))):
                value, word = rng.choice(values), str(rng.choice(WORDS + NUMBERS)).encode()
                part = part[: value.start()] + word + part[value.end() :]
            archive.writestr(name, part)
    return output.getvalue()


def spoiled_document(rng, document):
    document = copy.deepcopy(document)
    for _ in range(rng.choice([1, 1, 2, 4])):
        if not (places := list(_places(document))):
            break
        (owner, key), (other, other_key) = rng.choice(places), rng.choice(places)
        values = [rng.choice(NUMBERS), rng.choice(WORDS), copy.deepcopy(other[other_key])]
        values += [rng.choice([None, True, [], {}, [[]], "\ud800", 10**400, [owner[key]] * 2])]
        if rng.random() < 0.2:
            del owner[key]
        elif isinstance(owner, dict) and rng.random() < 0.2:
            owner[str(other_key)] = rng.choice(values)
        else:
            owner[key] = copy.deepcopy(rng.choice(values))
    return document


def _places(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from _places(value[key])
