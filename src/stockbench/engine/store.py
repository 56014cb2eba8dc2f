"""The results folder: a record for each finished fit, the files that records name, and a lock."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from platform import python_version
from typing import Any

from filelock import FileLock, Timeout

from stockbench.engine.encoding import json_bytes
from stockbench.errors import InputError, warn
from stockbench.files import PARTIAL, write_whole

FORMAT = 1
DEFAULT_KIND = "comparison"
"""The kind of a stored result that does not state one."""
LIBRARIES = (
    *("stockbench", "numpy", "scipy", "pandas", "xarray"),
    *("statsmodels", "numba", "pymc", "pytensor", "arviz"),
)
FILE_NAME = re.compile(r"[a-z_]+-([0-9a-f]{24})\.(csv|nc|json)")
KEY = re.compile(r"[0-9a-f]{24}")
TASK_DIGITS = 16
"""The number of a key's digits that stand for the task. The rest stand for its code."""


class Damaged(InputError):
    """A stored file that is not as it was written."""


@cache
def versions() -> dict[str, str]:
    """Return the version of Python, and of each library in LIBRARIES that is installed."""
    installed = {"python": python_version()}
    for name in LIBRARIES:
        with suppress(PackageNotFoundError):
            installed[name] = version(name)
    return installed


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:24]


def task_key(task: bytes, code: str) -> str:
    """Return a task's key, from all that defines the task and the digest of its code."""
    return digest(task)[:TASK_DIGITS] + code[TASK_DIGITS:]


@dataclass
class Record:
    """A JSON document, and the files that it names."""

    document: dict[str, Any] = field(default_factory=dict)
    files: dict[str, bytes] = field(default_factory=dict)

    def attach(self, kind: str, suffix: str, content: bytes) -> str:
        """Add a file, and return its name. The name holds a digest, which reveals any damage."""
        name = f"{kind}-{digest(content)}.{suffix}"
        self.files[name] = content
        return name


class Store:
    def __init__(self, folder: str | PathLike[str]) -> None:
        if not isinstance(folder, str | PathLike):
            raise InputError(f"Expected the path of a folder, not {type(folder).__name__}.")
        self.folder = Path(folder)
        self.root = self.folder / "results"
        self._marker, self._unfinished = self.root / "format.json", self.root / "unfinished"
        self._result = self.root / "result.json"

    @property
    def exists(self) -> bool:
        return self._marker.is_file()

    @property
    def kind(self) -> str | None:
        """The kind of the finished result, or None if there is none that can be read."""
        with suppress(InputError):
            return self._read(self._result).get("kind", DEFAULT_KIND)
        return None

    def require_usable(self) -> None:
        if self.exists:
            for path in filter(Path.exists, [self._marker, self._result]):
                with suppress(Damaged):  # It will be written again.
                    self._require_known_format(self._read(path))
        elif self.root.is_dir() and any(not _is_ours(path) for path in self.root.iterdir()):
            raise InputError(
                f"{self.root} holds files that stockbench did not write. Choose another folder."
            )

    @contextmanager
    def claimed(self, kind: str) -> Iterator[None]:
        """Lock the folder for a result of this kind. One thread may claim it twice.

        The operating system frees the lock however the run ends.
        """
        self.require_usable()
        if self.kind not in (None, kind):
            raise InputError(
                f"{self.folder} holds a {self.kind}, which a {kind} would replace. Choose another "
                "folder."
            )
        lock = FileLock((self.root / ".lock").resolve(), timeout=0, is_singleton=True)
        try:
            self.root.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(
                f"Another run is writing to {self.folder}. Wait for it, or choose another folder. "
                f"On a network disk, a crash can leave {lock.lock_file} for you to delete."
            ) from None
        except OSError as error:
            raise InputError(
                f"Results cannot be written to {self.folder}: {error.strerror}."
            ) from None
        try:
            if not self.exists:
                write_whole(self._marker, json_bytes({"format": FORMAT}))
            for left_by_a_crash in self.root.rglob(f".*{PARTIAL}"):
                left_by_a_crash.unlink()
            yield
        finally:
            lock.release()

    def has(self, key: str) -> bool:
        """Return whether a task is done. A task that failed is done only if its input was bad.

        A task of several parts can set `try_again` in its record, if one of them failed.
        """
        if not self._path(key).exists():
            return False
        try:
            document = self.record(key).document
        except InputError as error:
            warn(f"{error} It is fitted again.")
            self._path(key).unlink()
            return False
        if document.get("try_again"):
            return False
        return not document.get("error") or document["bad_input"]

    def made_by_other_code(self) -> Callable[[str], bool]:
        """Return a function that tells whether a key's task is stored only from other code."""
        keys = {path.stem for path in self.root.glob("fits/*.json")}
        if self._predates_code_in_keys():
            return lambda key: True
        tasks = {key[:TASK_DIGITS] for key in keys}
        return lambda key: key not in keys and key[:TASK_DIGITS] in tasks

    def _predates_code_in_keys(self) -> bool:
        """Return whether the latest successful record has a key that does not cover the code."""
        for path in sorted(self.root.glob("fits/*.json"), key=lambda path: -path.stat().st_mtime):
            with suppress(InputError):
                if not (record := self._read(path)).get("error"):
                    return "task" in record and "code" not in record
        return False

    def put(self, key: str, record: Record) -> None:
        self._write(self._path(key), record)

    def record(self, key: str) -> Record:
        return self._with_files(self._read(self._path(key)))

    def begin(self) -> None:
        write_whole(self._unfinished, b"")

    def finish(self, result: Record) -> None:
        self._write(self._result, result, indent=1)
        self._unfinished.unlink(missing_ok=True)

    @contextmanager
    def opened(self) -> Iterator[Record]:
        """Give the finished result, and report any missing key as damage to the folder."""
        record = self.result()
        try:
            yield record
        except (KeyError, TypeError, AttributeError, StopIteration) as error:
            raise InputError(f"The results in {self.folder} are damaged: {error!r}.") from error

    def result(self) -> Record:
        if not self.exists:
            raise InputError(
                f"{self.folder} holds no stored results. Give the folder that `stockbench run`, "
                "`run_study` or `save` wrote."
            )
        self.require_usable()
        if not self._result.exists():
            raise InputError(
                f"The run in {self.folder} has not finished. Run it again: it keeps its fits."
            )
        document = self._read(self._result)
        if self._unfinished.exists():
            message = f"A later run into {self.folder} has not finished. This is the one before it."
            warn(message)
        return self._with_files(document)

    def _path(self, key: str) -> Path:
        if not KEY.fullmatch(key):
            raise InputError(f"{self._result} is damaged: {key!r} is not the key of a fit.")
        return self.root / "fits" / f"{key}.json"

    def _write(self, path: Path, record: Record, indent: int | None = None) -> None:
        """Write a record. Its files go first, so that it never names one that is not there."""
        for name, content in record.files.items():
            file = self.root / "files" / name
            if not (file.exists() and file.read_bytes() == content):
                write_whole(file, content)
        document = {"format": FORMAT} | record.document | {"files": list(record.files)}
        write_whole(path, json_bytes(document, indent))

    def _read(self, path: Path) -> dict[str, Any]:
        try:
            document = json.loads(_bytes_of(path))
        except InputError:
            raise
        except ValueError:
            document = None
        if not isinstance(document, dict) or not isinstance(document.get("format"), int):
            raise Damaged(f"{path} is damaged: it is not a record of stockbench's.")
        return document

    def _with_files(self, document: dict[str, Any]) -> Record:
        files = {}
        for name in document.get("files", ()):
            path, named = self.root / "files" / name, FILE_NAME.fullmatch(name)
            if named:
                files[name] = _bytes_of(path)
            if not named or digest(files[name]) != named[1]:
                raise Damaged(f"{path} is damaged: it is not as it was written.")
        return Record(document, files)

    def _require_known_format(self, document: Mapping[str, Any]) -> None:
        if document["format"] > FORMAT:
            raise InputError(
                f"{self.folder} is in format {document['format']}, from a newer stockbench. This "
                f"one, {version('stockbench')}, reads up to format {FORMAT}. Upgrade to open it."
            )


def _is_ours(path: Path) -> bool:
    """Return whether another run may have made this file while it was claiming a new folder."""
    return path.name in (".lock", "format.json") or path.name.endswith(PARTIAL)


def _bytes_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
