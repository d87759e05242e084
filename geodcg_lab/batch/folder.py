"""A batch's folder: the gate files, and the journal from which a batch resumes."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from geodcg_lab.batch.jobs import Done, Job
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import keep_copy, make_folder, write_bytes

FORMAT_VERSION = 1
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d|earlier", re.I)


def file_stem(name: str) -> str:
    """The name itself if every system takes it; else what is safe of it, made unique by a hash."""
    safe = re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:60]
    if safe == name and not _RESERVED.fullmatch(name):
        return name
    return f"{safe.strip('_-')}~{_sha256(name.encode())[:8]}"


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._journal = path, path / "journal.jsonl"
        make_folder(path)
        self._entries: dict[str, dict[str, Any]] = {}
        for line in self._journal.read_bytes().splitlines() if self._journal.exists() else ():
            entry = None
            with suppress(ValueError):  # a line cut short only means one gate to design again
                entry = json.loads(line)
            if isinstance(entry, dict) and entry.get("format_version") != FORMAT_VERSION:
                raise InputError(
                    f"{self._journal} is of another release or program; upgrade geodcg-lab, or "
                    "choose another folder."
                )
            if isinstance(entry, dict):
                self._entries[entry["file"]] = entry

    def stored(self, job: Job) -> dict[str, Any] | None:
        """The gate's figures, if this very job made the file and nothing has changed it."""
        entry, file = self._entries.get(job.file), self.path / job.file
        if entry and entry["fingerprint"] == job.fingerprint and file.is_file():
            return entry["figures"] if entry["sha256"] == _sha256(file.read_bytes()) else None
        return None

    def retire(self, file: str) -> None:
        """Move a file to `earlier`, so that it is neither lost nor taken for this batch's."""
        path = self.path / file
        if path.is_file():
            keep_copy(path, self.path / "earlier" / path.parent.name)
            path.unlink()

    def store(self, job: Job, done: Done) -> None:
        path = self.path / job.file
        make_folder(path.parent)
        self.retire(job.file)
        write_bytes(path, done.content)
        entry = {
            "format_version": FORMAT_VERSION,
            "file": job.file,
            "fingerprint": job.fingerprint,
            "sha256": _sha256(done.content),
            "figures": done.figures,
        }
        # The leading line end closes whatever a crash left open.
        with self._journal.open("a", encoding="utf-8") as journal:
            journal.write("\n" + json.dumps(entry))


def _sha256(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
