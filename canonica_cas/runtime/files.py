"""Files that are written whole or not at all, and replace their predecessors together."""

from __future__ import annotations

import errno
import fcntl
import os
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from canonica_cas.errors import CanonicaError, InputError
from canonica_cas.runtime.guard import uninterrupted
from canonica_cas.runtime.options import PathLike

_STAGING = ".canonica-writing-"
_OLD = ".old"
_OF_THE_MACHINE = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


@contextmanager
def writing_to(target: PathLike) -> Iterator[None]:
    """A path that cannot be written is the user's to change; a full disk is no fault of usage."""
    try:
        yield
    except OSError as error:
        kind = CanonicaError if error.errno in _OF_THE_MACHINE else InputError
        raise kind(f"{target}: cannot be written: {error.strerror}") from None


def require_writable(folder: PathLike) -> None:
    """Raises now what writing to ``folder`` would raise after a long run. Creates nothing."""
    with writing_to(folder):
        path = Path(folder).absolute()
        nearest = next(p for p in (path, *path.parents) if p.exists())
        TemporaryDirectory(prefix=_STAGING, dir=nearest).cleanup()


def require_spared(inputs: Iterable[PathLike], outputs: Iterable[Path]) -> None:
    """Raises InputError if an output would overwrite an input."""
    existing = {os.path.realpath(path) for path in outputs}
    for path in inputs:
        if os.path.realpath(path) in existing:
            raise InputError(f"{path}: the output would replace this input; choose another with -o")


def replace_files(
    folder: PathLike,
    files: Mapping[str, str],
    earlier: Callable[[Path], Iterable[str]] | None = None,
) -> None:
    """Put ``files`` in place of their namesakes and of the ``earlier`` ones.

    The last of ``files`` is the first to go and the last to arrive. So even after a kill that
    cannot be caught, its presence shows that the others belong to it.
    """
    target = Path(folder)
    with writing_to(target):
        target.mkdir(parents=True, exist_ok=True)
        for path in (target / file for file in files):
            if path.exists() and not path.is_file():
                raise InputError(f"{path}: cannot be written: it is not a regular file")
        with _locked(target) as leftovers, TemporaryDirectory(prefix=_STAGING, dir=target) as name:
            staging = Path(name)
            for file, content in files.items():
                (staging / file).parent.mkdir(exist_ok=True)
                (staging / file).write_text(content, encoding="utf-8", newline="\n")
            # A run that was killed amid its moves has taken the list of the earlier files along.
            places = [target, *(leftover / _OLD for leftover in leftovers)]
            stale = [n for place in places for n in earlier(place)] if earlier else []
            (staging / _OLD).mkdir()
            old = dict.fromkeys([*reversed(list(files)), *stale])
            moves = [(target / n, staging / _OLD / n) for n in old if (target / n).is_file()]
            moves += [(staging / file, target / file) for file in files]
            for _, destination in moves:
                destination.parent.mkdir(exist_ok=True)
            _move_all(moves)
            for subfolder in {(target / n).parent for n in old} - {target}:
                with suppress(OSError):  # It goes only if it is empty.
                    subfolder.rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    with uninterrupted():
        for done, (source, destination) in enumerate(moves):
            try:
                source.replace(destination)
            except OSError:
                for back, forth in reversed(moves[:done]):
                    forth.replace(back)
                raise


@contextmanager
def _locked(folder: Path) -> Iterator[list[Path]]:
    """Keeps other runs out, where the file system can; gives and clears what killed ones left."""
    descriptor = os.open(folder, os.O_RDONLY)
    leftovers = []
    try:
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
            leftovers = list(folder.glob(_STAGING + "*"))
        yield leftovers
        for leftover in leftovers:
            shutil.rmtree(leftover, ignore_errors=True)
    finally:
        os.close(descriptor)
