"""One interface to a store's files, whether they are on a disk, at an fsspec URL, or in memory.

Writes are atomic: a reader never sees part of a file.
"""

from __future__ import annotations

import os
import re
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeGuard

from ...grids.readers.files import user_path
from ..errors import RunError, StoreError
from . import files

StorePath = str | os.PathLike[str]
_PASSWORD = re.compile(r"://[^:/]*:(.+)@")
_NO_OBJECT_STORES = {"ftp", "sftp", "smb", "http", "webdav", "zip", "tar"}
_QUERY = re.compile(r"://[^?]*\?(.*=.*)")  # as in a signed address


def shown(store: object, text: object = None) -> str:
    """Return a store's name, or a text that may quote it, without the secrets in its URL."""
    name = str(store)
    result = name if text is None else str(text)
    if found := _PASSWORD.search(name):
        result = result.replace(f":{found[1]}@", ":***@")
        for part in re.split("[/?#@]", found[1]) if text is not None else []:  # an error may quote parts of it
            result = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "***", result) if part else result
    if found := _QUERY.search(name):
        result = result.replace(found[1], "***")
    return result


class Folder:
    """Files addressed by key, such as "fli/c.0.0".

    Reading a missing file returns None. Any other failure to read raises AccessError.
    """

    def read(self, key: str, most: int | None = None) -> bytes | None:
        raise NotImplementedError

    def write(self, key: str, data: bytes) -> None:
        raise NotImplementedError

    def write_while(self, witness: str, key: str, data: bytes) -> bool:
        """Write the file only if the file `witness` exists. Return whether it was written."""
        if is_there := self.exists(witness):
            self.write(key, data)
        return is_there

    def exists(self, key: str = "") -> bool:
        raise NotImplementedError

    def names(self, key: str = "") -> list[str] | None:
        raise NotImplementedError

    def age(self, key: str) -> float | None:
        """Return the seconds since the file was written."""
        raise NotImplementedError

    def delete(self, keys: Iterable[str]) -> None:
        raise NotImplementedError

    def delete_folder(self, key: str) -> None:
        raise NotImplementedError

    def confirm(self) -> None:
        """Raise if this process held the folder's lock and has lost it."""

    def from_anywhere(self) -> Folder:
        """Return this folder with an absolute path, for use by a process in another working directory."""
        return self


class DiskFolder(Folder):
    def __init__(self, path: Path) -> None:
        self.path = path

    def __str__(self) -> str:
        return str(self.path)

    def read(self, key: str, most: int | None = None) -> bytes | None:
        return files.contents(self.path / key, most)

    def write(self, key: str, data: bytes) -> None:
        files.write_durably(self.path, key, data)

    def write_while(self, witness: str, key: str, data: bytes) -> bool:
        return files.write_durably(self.path, key, data, witness=witness)

    def exists(self, key: str = "") -> bool:
        return files.exists(self.path / key)

    def names(self, key: str = "") -> list[str] | None:
        return files.names_in(self.path / key)

    def age(self, key: str) -> float | None:
        return files.age(self.path / key)

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            (self.path / key).unlink(missing_ok=True)

    def from_anywhere(self) -> Folder:
        return DiskFolder(self.path.absolute())


class UrlFolder(Folder):
    """A store at a URL. Each process takes credentials and endpoints from its environment or fsspec's settings."""

    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")

    def __str__(self) -> str:
        return shown(self.url)

    def connect(self) -> tuple[Any, str]:
        import fsspec

        try:  # fsspec reuses one instance in a process. Cached listings would go stale, since workers write too.
            system, root = fsspec.core.url_to_fs(self.url, use_listings_cache=False)
        except ImportError as error:
            extra = "pip install s3fs" if self.url.startswith("s3") else error
            raise StoreError(f"{self} needs a package that is not installed: {extra}") from None
        except (ValueError, TypeError) as error:
            raise StoreError(f"{self} is no URL that fsspec knows: {shown(self.url, error)}") from None
        except Exception as error:  # some file systems log in at once, and each has errors of its own
            raise files.unreadable(self, shown(self.url, error)) from None
        return system, root

    def _tried(self, key: str, action: Callable[[Any, str], Any], failure: Callable[[str, object], Exception]) -> Any:
        system, root = self.connect()
        pauses = iter(files.PAUSES)
        while True:
            try:
                return action(system, f"{root}/{key}".rstrip("/"))
            except Exception as error:  # each file system has errors of its own
                if isinstance(error, FileNotFoundError) and failure is files.unreadable:
                    return None
                if (pause := next(pauses, None)) is None:
                    raise failure(f"{self}/{key}", shown(self.url, error) or repr(error)) from None
                time.sleep(pause)

    def read(self, key: str, most: int | None = None) -> bytes | None:
        span = {} if most is None else {"start": 0, "end": most}
        return self._tried(key, lambda system, path: system.cat_file(path, **span), files.unreadable)

    def write(self, key: str, data: bytes) -> None:
        self._tried(key, lambda system, path: system.pipe_file(path, data), files.unwritable)

    def write_staged(self, key: str, data: bytes, may_write: Callable[[], bool]) -> bool:
        """Upload to a temporary key, and then, if `may_write()`, have the server copy that to `key`.

        Return whether it was copied. A driver that takes over the store deletes the temporary keys, so a late copy
        fails.
        """
        staged = f"{files.RESUME}/{uuid.uuid4().hex}{files.PARTIAL}"
        self.write(staged, data)
        try:
            if is_written := may_write():
                self.copy(staged, key)
        except RunError:
            if may_write():
                raise
            return False
        finally:
            with suppress(RunError):
                self.delete([staged])
        return is_written

    def write_while(self, witness: str, key: str, data: bytes) -> bool:
        return self.write_staged(key, data, lambda: self.exists(witness))

    def copy(self, source: str, key: str) -> None:
        origin = f"{self.connect()[1]}/{source}"
        self._tried(key, lambda system, path: system.cp_file(origin, path), files.unwritable)

    def create(self, key: str, data: bytes) -> bool:
        """Write a file unless it exists, and return whether it was written. This is atomic if the server allows."""
        system, root = self.connect()
        try:
            system.pipe_file(f"{root}/{key}", data, mode="create")
        except FileExistsError:
            return False
        except Exception:  # the server has no conditional writes, or the plain write below will report the fault
            if self.read(key) not in (None, data):
                return False
            self.write(key, data)
        return True

    def require_object_store(self) -> None:
        """Refuse file systems that need folders to be created, show half-written files, or answer from a cache."""
        system = self.connect()[0]
        protocols = {system.protocol} if isinstance(system.protocol, str) else set(system.protocol)
        if protocols & _NO_OBJECT_STORES or "cache::" in self.url:
            raise StoreError(
                f"{self} can be read, but not run: that needs a disk, or an object store such as S3, where a file "
                "appears whole and needs no folder. Run to one of those, and copy the cube when it is finished."
            )

    def exists(self, key: str = "") -> bool:
        return self._tried(key, lambda system, path: system.info(path), files.unreadable) is not None

    def names(self, key: str = "") -> list[str] | None:
        def action(system: Any, path: str) -> list[str] | None:
            listed = [name.rstrip("/") for name in system.ls(path, detail=False)]
            return [name.rpartition("/")[2] for name in listed if name != path]

        return self._tried(key, action, files.unreadable)

    def age(self, key: str) -> float | None:
        def action(system: Any, path: str) -> float | None:
            try:
                return float(time.time() - system.modified(path).timestamp())
            except NotImplementedError:  # as on FTP, where nothing can be run
                return None

        return self._tried(key, action, files.unreadable)

    def delete(self, keys: Iterable[str]) -> None:
        def action(system: Any, root: str) -> None:
            try:
                system.rm([f"{root}/{key}" for key in keys])  # in one request
            except FileNotFoundError:
                for key in keys:
                    with suppress(FileNotFoundError):
                        system.rm_file(f"{root}/{key}")

        if keys := list(keys):
            self._tried("", action, files.unwritable)

    def delete_folder(self, key: str) -> None:
        self._tried(key, lambda system, path: system.rm(path, recursive=True), files.unwritable)


class MemoryFolder(Folder):
    def __init__(self, contents: dict[str, bytes] | None = None) -> None:
        self.contents = dict(contents or {})

    def __str__(self) -> str:
        return "the cube in memory"

    def read(self, key: str, most: int | None = None) -> bytes | None:
        return self.contents[key][:most] if key in self.contents else None

    def write(self, key: str, data: bytes) -> None:
        self.contents[key] = data

    def exists(self, key: str = "") -> bool:
        return key in self.contents

    def names(self, key: str = "") -> list[str] | None:
        prefix = f"{key}/" if key else ""
        return sorted({k.removeprefix(prefix).partition("/")[0] for k in self.contents if k.startswith(prefix)}) or None

    def delete(self, keys: Iterable[str]) -> None:
        for key in keys:
            self.contents.pop(key, None)


def is_url(store: object) -> bool:
    return isinstance(store, str) and "://" in store


def folder_at(store: StorePath) -> Folder:
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise StoreError(f"a store is the path of a folder, or a URL such as s3://bucket/map.zarr, not {store!r}")
    text = os.fspath(store).removeprefix("file://").removeprefix("local://")
    if is_url(text):
        if any(character in text for character in "*?[]"):
            raise StoreError(
                f"{shown(text)} has one of * ? [ ], which fsspec would take for a pattern: choose another name"
            )
        folder = UrlFolder(text)
        folder.connect()
        return folder
    return DiskFolder(user_path(text) if text.startswith("~") or "\0" in text else Path(text))


def is_store(source: object) -> TypeGuard[StorePath]:
    """Tell whether `source` names a store (a folder or a URL) and not a file, for functions that take either."""
    if not isinstance(source, str | os.PathLike) or not os.fspath(source):
        return False
    folder = folder_at(source)
    return not isinstance(folder, DiskFolder) or folder.path.is_dir()
