"""Putting files on disk whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from truelead.ecg.errors import WriteError

Content = bytes | Iterable[bytes]


def save(files: Mapping[Path, Content], *, sources: Iterable[Path] = (), overwrite: bool = False) -> None:
    """Write every file or none. The last one is the one that readers open, such as a header."""
    main = list(files)[-1]
    drafts = {path: _spare_name(path, "part") for path in files}
    try:
        _check_targets(files, list(sources), overwrite)
        for path, content in files.items():
            with drafts[path].open("xb") as draft:
                draft.writelines([content] if isinstance(content, bytes) else content)
                draft.flush()
                os.fsync(draft.fileno())
        _put_in_place(drafts)
    except OSError as error:
        raise WriteError(f"{main.name}: could not be written: {error.strerror or error}.") from error
    finally:
        for draft_path in drafts.values():
            with suppress(OSError):
                draft_path.unlink()


def _check_targets(targets: Iterable[Path], sources: list[Path], overwrite: bool) -> None:
    for target in reversed(list(targets)):
        if not target.parent.is_dir():
            raise WriteError(f"{target.name}: the folder {target.parent} does not exist.")
        if not target.exists():
            continue
        if any(source.exists() and target.samefile(source) for source in sources):
            raise WriteError(f"{target.name}: this is the source, which is never changed; use another name.")
        if not target.is_file():
            raise WriteError(f"{target.name}: this is not an ordinary file.")
        if not overwrite:
            raise WriteError(
                f"{target.name}: already exists; choose another name, or replace it with --force."
            )


def _put_in_place(drafts: Mapping[Path, Path]) -> None:
    """Of several files, the old header leaves first and the new one comes last, so none is mismatched."""
    existing = [path for path in reversed(list(drafts)) if len(drafts) > 1 and path.exists()]
    backups = {path: _spare_name(path, "old") for path in existing}
    done: list[tuple[Path, Path]] = []
    try:
        for old, new in [*backups.items(), *((draft, path) for path, draft in drafts.items())]:
            old.replace(new)
            done.append((old, new))
    except BaseException:
        for old, new in reversed(done):
            new.rename(old)
        raise
    for backup in backups.values():
        backup.unlink()


def _spare_name(path: Path, kind: str) -> Path:
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.{kind}")
