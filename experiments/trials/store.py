"""Finished points, kept in SQLite as they arrive, so that an interrupted command can pick up where it stopped."""

import json
import os
import sqlite3
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any, Literal

from abm.scenario import Scenario
from agents.errors import InputError, WorkError
from experiments.folders import MANIFEST, Destination, check_writable, new_folder
from experiments.trials.outcomes import Outcome, Trial

STORE_FORMAT = 1
FILE = "points.sqlite"


class Store:
    """``out=True`` is an unfinished numbered folder of the same question, or else a new one."""

    def __init__(
        self,
        out: str | os.PathLike[str] | Literal[True],
        command: str,
        scenarios: Mapping[str, Scenario],
        question: Mapping[str, Any],
        force: bool,
    ) -> None:
        self._scenarios = dict(scenarios)
        self._question = json.loads(json.dumps({"command": command, **question}))
        if out is True:
            check_writable(Path())
            unfinished = (f for f in sorted(Path().glob(f"cervid-{command}-*")) if not (f / MANIFEST).exists())
            self.folder = next((f for f in unfinished if self._is_ours(f)), None) or new_folder(command)
        else:
            self.folder = Path(os.path.expanduser(out))  # noqa: PTH111
        resuming = self._is_ours(self.folder)
        if not resuming and not force and _header(self.folder) is not None:
            raise InputError(
                f"{self.folder}: holds the points of a different scenario, question or code. "
                "Choose another --out, or add --force to discard them."
            )
        Destination(self.folder, command, force=force or resuming)
        self.folder.mkdir(parents=True, exist_ok=True)
        if not resuming:
            for name in (FILE, f"{FILE}-journal"):
                (self.folder / name).unlink(missing_ok=True)
        with self._explaining():
            self._database = sqlite3.connect(self.folder / FILE, timeout=30)
            if not resuming:
                tomls = {name: scenario.to_toml() for name, scenario in scenarios.items()}
                header = {"format": STORE_FORMAT, "question": self._question, "scenarios": tomls}
                with self._database:
                    self._database.execute("BEGIN")
                    self._database.execute("CREATE TABLE points (trial TEXT PRIMARY KEY, outcome TEXT)")
                    self._database.execute("INSERT INTO points VALUES ('header', ?)", [json.dumps(header)])

    def get(self, trial: Trial) -> Outcome | None:
        with self._explaining():
            row = self._database.execute("SELECT outcome FROM points WHERE trial = ?", [json.dumps(trial)]).fetchone()
        return Outcome(**json.loads(row[0])) if row else None

    def put(self, trial: Trial, outcome: Outcome) -> None:
        with self._explaining(), self._database:
            row = json.dumps(trial), json.dumps(asdict(outcome))
            self._database.execute("INSERT OR REPLACE INTO points VALUES (?, ?)", row)

    def close(self) -> None:
        self._database.close()

    def _is_ours(self, folder: Path) -> bool:
        header = _header(folder)
        if not header or header.get("format") != STORE_FORMAT or header["question"] != self._question:
            return False
        # Scenarios are compared once loaded, so that a setting added by a later release changes nothing.
        theirs = {name: Scenario.from_dict(tomllib.loads(text)) for name, text in header["scenarios"].items()}
        return list(theirs.items()) == list(self._scenarios.items())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise WorkError(
                f"{self.folder / FILE}: {error}. The finished points are kept: mend that, then run the same command."
            ) from None


def _header(folder: Path) -> dict[str, Any] | None:
    """None if nothing was ever stored, and empty if the file cannot be understood."""
    if not (folder / FILE).is_file():
        return None
    with suppress(sqlite3.Error, ValueError, TypeError), closing(sqlite3.connect(folder / FILE)) as database:
        if not database.execute("SELECT name FROM sqlite_master").fetchone():
            return None
        return dict(json.loads(database.execute("SELECT outcome FROM points WHERE trial = 'header'").fetchone()[0]))
    return {}
