"""The results of cases, one JSON object a line, appended as they finish."""

import json
import os
from dataclasses import asdict, fields
from pathlib import Path

from formulations.errors import InputError
from heuristics.policy_iteration.budget import allowed_memory
from substock.files.toml import check_format_version, located
from substock.studies.cases import Case
from substock.studies.tasks import DONE, FAILED, OUT_OF_REACH, Record

FORMAT_VERSION = 1
FILE_NAME = "results.jsonl"
_MORE_MEMORY = 1.25  # free memory always wavers, and a little more changes few answers
_START = b'{"format_version":'


class Store:
    """The records in a folder, by the key of their case. Of two for one key, the later counts.

    Raises
    ------
    InputError
        If the file is not a store, or comes from a newer version.
    """

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        self.records: dict[str, Record] = {}
        content = self.path.read_bytes() if self.path.exists() else b""
        if not _START.startswith(content[: len(_START)].partition(b"\n")[0]):
            raise InputError(
                f"{self.path}: this is not a study's results file. Move it, or use another folder."
            )
        for number, line in enumerate(content.splitlines(), start=1):
            with located(self.path, f"line {number}"):
                self._load(line)
        self._memory = allowed_memory()
        self._torn = content[-1:] not in (b"", b"\n")

    def is_settled(self, case: Case) -> bool:
        """Whether the case need not run. A failure or a shortage of memory may have passed."""
        record = self.records.get(case.key)
        if record is None or record.outcome == FAILED:
            return False
        return not isinstance(record.memory, float) or self._memory < _MORE_MEMORY * record.memory

    def add(self, case: Case, record: Record) -> None:
        """Keep a record, on the disk before this returns."""
        entry = {"format_version": FORMAT_VERSION, "key": case.key, "task": case.task}
        line = json.dumps(entry | {"arguments": case.arguments} | asdict(record))
        with open(self.path, "ab", buffering=0) as file:
            file.write(b"\n" * self._torn + line.encode() + b"\n")
            os.fsync(file.fileno())
        self.records[case.key], self._torn = record, False

    def _load(self, line: bytes) -> None:
        try:
            entry = json.loads(line)
        except ValueError:
            return  # cut short by a kill or a full disk, so its case runs again
        if isinstance(entry, dict):
            check_format_version(entry, FORMAT_VERSION)
            record = Record(*(entry.get(field.name) for field in fields(Record)))  # type: ignore[arg-type]
            if record.outcome in (DONE, OUT_OF_REACH, FAILED) and isinstance(record.results, dict):
                self.records[str(entry.get("key"))] = record
