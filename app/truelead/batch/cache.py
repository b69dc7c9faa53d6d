"""The cache of scan results, so that an unchanged file is not analysed again."""

import hashlib
import json
import time
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from truelead.batch.file_state import content_digest, status_of
from truelead.batch.jobs import Job, ScanSettings
from truelead.batch.scan_result import ScanResult
from truelead.ecg.source import Source
from truelead.messages.catalogue import TEMPLATES
from truelead.runtime import model_files
from truelead.storage.result_store import ResultStore
from truelead.storage.sqlite_store import data_folder
from truelead.version import VERSION

_COARSE_S = 2  # some file systems store times no finer, so a file may change without its time changing


class ResultCache:
    """Scan results by cache key, for one set of settings."""

    def __init__(self, settings: ScanSettings, folder: Path | None = None) -> None:
        self._store = ResultStore(folder or data_folder())
        self._edits = hashlib.sha256(repr(sorted(settings.options.edits.items())).encode()).hexdigest()
        source = max((path.stat().st_mtime for path in Path(__file__).parents[1].rglob("*.py")), default=0)
        plain = replace(settings, options=replace(settings.options, edits={}))
        wording = hashlib.sha256(repr(list(TEMPLATES.values())).encode()).hexdigest()
        self._analyser = repr((VERSION, source, model_files.digest(), plain, wording))

    def cache_key(self, job: Job, digest_of: Callable[[Path], bytes] = content_digest) -> bytes:
        """Return a digest of the job's files as they are now, and of the program and settings.

        It is empty if the files may still be changing, or if the user named the file.
        """
        if job.named:
            return b""
        parts: list[object] = [self._analyser, str(job.path)]
        for path in (job.path, *job.parts):
            status = status_of(path)
            if status is None:  # a part may be absent, and a zip's member has only its zip
                continue
            seconds, fraction = divmod(status.modified, 10**9)
            if not fraction and abs(time.time() - seconds) < _COARSE_S:
                return b""
            # Not the inode, which a network share may renumber.
            parts += [path.name, status.size, status.modified, status.changed, digest_of(path)]
        return hashlib.sha512(repr(parts).encode(errors="replace")).digest()

    def series_key(self, plan: object, sources: Sequence[Source]) -> bytes:
        """Return a digest of a plan for weighing ECGs together. The plan has digests of their samples."""
        statuses = (status_of(source.path) for source in sources)
        files = [status and (status.size, status.modified) for status in statuses]
        return hashlib.sha512(repr((self._analyser, plan, files)).encode(errors="replace")).digest()

    def has(self, key: bytes) -> bool:
        return self._store.has(key, self._edits)

    def get(self, key: bytes) -> list[ScanResult] | None:
        packed = self._store.get(key, self._edits)
        return list(map(ScanResult.from_stored, json.loads(zlib.decompress(packed)))) if packed else None

    def put(self, key: bytes, job: Job, results: Sequence[ScanResult]) -> None:
        """Cache the results, unless the files changed meanwhile or there was an error, which may be
        temporary.
        """
        if any(result.verdict == "error" for result in results) or self.cache_key(job) != key:
            return
        self.store(key, results)

    def store(self, key: bytes, results: Sequence[ScanResult]) -> None:
        may_be_image = any(
            result.verdict == "skipped" or "traced" in result.actions or result.series for result in results
        )
        edits = self._edits if may_be_image else ""
        self._store.put(
            key, edits, zlib.compress(json.dumps([result.to_stored() for result in results]).encode(), 1)
        )

    def flush(self) -> None:
        self._store.flush()

    def clear(self) -> None:
        self._store.clear()

    def close(self) -> None:
        self._store.close()
