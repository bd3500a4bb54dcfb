"""Database URLs. An error never repeats one, since it may hold a password."""

import re
from pathlib import Path
from urllib.parse import unquote

import platformdirs
import sqlalchemy as sa

_FORMS = "Write sqlite:///FILE or postgresql://USER:PASSWORD@HOST/NAME"
_SEVERAL_HOSTS = re.compile(
    r"(postgres[\w+]*://(?:[^@]*@)?)([^@/?]*,[^@/?]*)((?:/[^@?]*)?(?:\?.*)?)"
)
_HOST = re.compile(r"(?:\[([^\]]+)\]|([^:\[\]]+))(?::([0-9]{1,5}))?")


def parse(text: str | None) -> sa.URL:
    """Raises ValueError."""
    if not text:
        path = Path(platformdirs.user_data_dir("bufferplan"), "sessions.db")
        return sa.URL.create("sqlite", database=str(path))
    try:
        url = _with_hosts(text)
    except (sa.exc.ArgumentError, ValueError):
        raise ValueError(f"database: not a URL. {_FORMS}.") from None
    if url.drivername in ("postgres", "postgresql", "postgresql+psycopg"):
        if "@" in f"{url.host} {url.database}":  # the rest of a password, which must not be shown
            raise ValueError("database: write an @ in the password as %40.")
        return url.set(drivername="postgresql+psycopg", host=url.host and unquote(url.host))
    if url.drivername not in ("sqlite", "sqlite+pysqlite") or url.host:
        raise ValueError(f"database: not a URL of SQLite or PostgreSQL. {_FORMS}.")
    if url.database in (None, "", ":memory:"):
        raise ValueError(f"database: SQLite needs a file to keep sessions in. {_FORMS}.")
    return url


def _with_hosts(text: str) -> sa.URL:
    """libpq takes HOST:PORT,HOST:PORT, and SQLAlchemy takes several hosts only as parameters."""
    if not (several := _SEVERAL_HOSTS.fullmatch(text)):
        return sa.make_url(text)
    hosts, ports = [], []
    for each in several[2].split(","):
        if not (found := _HOST.fullmatch(each)):
            raise ValueError
        hosts.append(unquote(found[1] or found[2]))
        ports.append(found[3] or "")
    url = sa.make_url(several[1] + (several[3] or "/"))
    return url.update_query_dict({"host": ",".join(hosts), "port": ",".join(ports)})


def name_of(url: sa.URL) -> str:
    """For logs and messages: it has no user, password or parameters."""
    if url.get_backend_name() == "sqlite":
        return url.database or ""
    hosts = url.host or ",".join(url.normalized_query.get("host", ())) or "the local socket"
    return f"{url.database} on {hosts}"
