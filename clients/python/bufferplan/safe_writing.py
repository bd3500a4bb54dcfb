"""Writing users' files without ever leaving half of one."""

import os
import secrets
from pathlib import Path

from bufferplan.errors import InvalidInput


def check_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise InvalidInput((str(path), "is a directory. Name a file."))
        if not path.parent.is_dir():
            raise InvalidInput((str(path), f"there is no directory {path.parent}."))
        if not os.access(path.parent, os.W_OK):
            raise InvalidInput((str(path), "its directory cannot be written to."))
    except OSError as error:
        raise InvalidInput((str(path), f"cannot be written ({error.strerror}).")) from None


def write_whole(path: Path, content: bytes) -> None:
    check_writable(path)
    target = path.resolve()
    draft = target.with_name(f".bufferplan-{secrets.token_hex(4)}")
    try:
        if target.exists() and not target.is_file():  # a pipe or a device is not to be replaced
            target.write_bytes(content)
            return
        try:
            draft.write_bytes(content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InvalidInput((str(path), f"cannot be written ({error.strerror}).")) from None
