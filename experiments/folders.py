"""Where results go. Nothing is overwritten unasked, and a failure leaves earlier results as they were."""

import json
import os
import platform
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import metadata
from itertools import count
from pathlib import Path
from typing import Any

from abm.scenario import Scenario
from agents.errors import InputError
from experiments.own_code import OwnCode

RESULTS_FORMAT = 1
MANIFEST = "manifest.json"


@dataclass
class Folder:
    """``path`` is a scratch folder while files are being written, and the destination afterwards."""

    path: Path

    def write(self, name: str, text: str) -> None:
        (self.path / name).write_text(text, encoding="utf-8", newline="\n")


class Destination:
    """Checks ``out`` when made, so that a bad one is refused before the work. None is a new numbered folder."""

    def __init__(self, out: str | os.PathLike[str] | None, command: str, *, force: bool = False) -> None:
        self._out = None if out is None else Path(os.path.expanduser(out))  # noqa: PTH111
        self._command, self._force = command, force
        check_writable(self._out or Path())
        self._refuse_to_replace([MANIFEST, "scenario.toml", "report.html"])

    @contextmanager
    def writing(self, scenario: Scenario | None, code: OwnCode, **facts: Any) -> Iterator[Folder]:
        """Files written in the block arrive together at its end, with the scenario and a manifest."""
        out = self._out or new_folder(self._command)
        made = self._out is None or not out.exists()
        out.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(prefix=".writing-", dir=out))
        folder = Folder(scratch)
        try:
            yield folder
            if scenario:
                folder.write("scenario.toml", scenario.to_toml())
            names = sorted(file.name for file in scratch.iterdir())
            folder.write(MANIFEST, to_json(manifest(self._command, scenario, code) | facts | {"files": names}))
            self._refuse_to_replace([MANIFEST, *names])
            outdated = earlier_files(out) - set(names)
            for name in [*names, MANIFEST]:
                (scratch / name).replace(out / name)
            for name in outdated:
                (out / name).unlink()
            folder.path = out
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
            if made:
                with suppress(OSError):
                    out.rmdir()  # goes only if it is empty

    def _refuse_to_replace(self, names: list[str]) -> None:
        for name in names if self._out else ():
            assert self._out is not None
            if (self._out / name).is_dir():
                raise InputError(f"{self._out / name}: is a folder, where a file must go. Choose another --out.")
            if (self._out / name).exists() and not self._force:
                raise InputError(f"{self._out}: already holds {name}. Choose another --out, or add --force.")


def check_writable(folder: Path) -> None:
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest}: is a file, not a folder. Choose another --out.")
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to: {error.strerror}. Choose another --out.") from None


def new_folder(command: str) -> Path:
    for number in count(1):
        folder = Path(f"cervid-{command}-{number:03}")
        with suppress(FileExistsError):
            folder.mkdir()
            break
    return folder


def earlier_files(folder: Path) -> set[str]:
    """The files of this folder that its manifest says Cervid wrote."""
    try:
        listed = set(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return set()
    return listed & {file.name for file in folder.iterdir() if file.is_file()}


def manifest(command: str, scenario: Scenario | None, code: OwnCode) -> dict[str, Any]:
    versions = {name: metadata.version(name) for name in ("cervid", "mesa", "numba", "numpy", "scipy")}
    return {
        "format": RESULTS_FORMAT,
        "command": command,
        "versions": versions | {"python": platform.python_version()},
        "seed": scenario and scenario.run.seed,
        "own_code": code.names(),
    }


def to_json(value: Any, *, compact: bool = False) -> str:
    """Strict JSON, in which a missing number is null."""
    loose = json.dumps(value, default=lambda item: item.tolist())
    strict = json.loads(loose, parse_constant=lambda _: None)
    return json.dumps(strict, separators=(",", ":")) if compact else json.dumps(strict, indent=2) + "\n"
