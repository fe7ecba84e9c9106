"""The finished blocks of a run, kept in a folder beside its output until all are there."""

import contextlib
import hashlib
import json
import re
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import filelock
import xarray as xr

from ..io import compression_of, replacing

FORMAT_VERSION = 3
_MOST_BYTES_TO_HASH = 2**31
_MANIFEST, _LOCK = "manifest.json", "jaxrt.lock"
_CHECKSUM_BYTES = 32
_TEMPORARY = re.compile(r"\.(\d+|manifest)\.\d+\.unfinished\.(nc|json)")


def digest_of_files(paths: Sequence[Path]) -> str:
    """Of the content of files or folders. Of huge ones, the sizes and times stand in for it."""
    files = [
        (file, file.relative_to(path))
        for path in paths
        for file in (sorted(x for x in path.rglob("*") if x.is_file()) if path.is_dir() else [path])
    ]
    is_huge = sum(file.stat().st_size for file, _ in files) > _MOST_BYTES_TO_HASH
    digest = hashlib.sha256()
    for file, name in files:
        digest.update(name.as_posix().encode())
        if is_huge:
            digest.update(f"{file.stat().st_size} {file.stat().st_mtime_ns}".encode())
        else:
            with file.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()


def _checksum(index: int, content: bytes | memoryview) -> bytes:
    """It holds the block's number too, so that no block passes for another."""
    digest = hashlib.sha256(f"{index}:".encode())
    digest.update(content)
    return digest.digest()


@dataclass(frozen=True)
class Unfinished:
    folder: Path

    @classmethod
    @contextlib.contextmanager
    def claim(cls, output: Path, recipe: dict[str, Any]) -> Iterator["Unfinished"]:
        """Start, or go on with a run that had the same `recipe`. No other can meanwhile.

        The system frees the lock of a process that dies. The folder goes if no block is left in it.
        """
        run = cls(output.with_name(f"{output.name}.unfinished"))
        recipe = json.loads(json.dumps({"format_version": FORMAT_VERSION, **recipe}))
        run._earlier_recipe()
        run.folder.mkdir(exist_ok=True)
        lock = filelock.FileLock(run.folder / _LOCK)
        try:
            lock.acquire(blocking=False)
        except filelock.Timeout:
            raise ValueError(
                f"Another run is writing {output}. Wait for it, or choose another output."
            ) from None
        try:
            run._start(recipe)
            yield run
        finally:
            if not run.done():
                run._clear()
            lock.release()

    def _earlier_recipe(self) -> dict[str, Any]:
        """That of the run in the folder. One that this version did not make is refused."""
        names = {x.name for x in self.folder.iterdir()} if self.folder.is_dir() else set()
        if not self.folder.is_file() and all(x == _LOCK or _TEMPORARY.fullmatch(x) for x in names):
            return {}
        try:
            earlier = json.loads((self.folder / _MANIFEST).read_text("utf-8"))
            version, _ = earlier["format_version"], earlier["blocks"]
        except (OSError, ValueError, KeyError, TypeError):
            raise FileExistsError(
                f"{self.folder} is in the way, and jaxrt did not make it. Move it, or choose "
                "another output."
            ) from None
        if version != FORMAT_VERSION:
            raise ValueError(
                f"{self.folder} holds part of a run of another version of jaxrt, whose results "
                "differ. Finish it with that version, delete the folder, or choose another output."
            )
        return earlier

    def _start(self, recipe: dict[str, Any]) -> None:
        earlier = self._earlier_recipe()
        if not self.done():
            with replacing(self.folder / _MANIFEST) as temporary:
                temporary.write_text(json.dumps(recipe), "utf-8")
        elif changed := [key for key in recipe | earlier if recipe.get(key) != earlier.get(key)]:
            # The digest of the job is named only where no setting explains the difference.
            changed = [key for key in changed if key != "job"] or changed
            raise ValueError(
                f"{self.folder} holds part of a run that differs in: {', '.join(changed)}. "
                "Repeat its command, delete that folder, or choose another output."
            )

    def done(self) -> set[int]:
        return {
            int(x.stem) for x in self.folder.glob("*.nc") if re.fullmatch(r"0|[1-9]\d*", x.stem)
        }

    def intact(self) -> set[int]:
        """The blocks that still match their checksums. The others have to be solved again."""
        done = self.done()
        intact = {index for index in done if self._is_intact(index)}
        if damaged := len(done - intact):
            warnings.warn(
                f"{damaged} damaged blocks in {self.folder} are solved again.", stacklevel=1
            )
        return intact

    def save(self, index: int, result: xr.Dataset) -> None:
        """A NetCDF file, and after its end the checksum, which NetCDF's readers pass over."""
        encoding = {name: compression_of(x) for name, x in result.items()}
        with replacing(self.folder / f"{index}.nc") as temporary:
            result.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
            with temporary.open("r+b") as file:
                file.write(_checksum(index, file.read()))

    def load(self, index: int) -> xr.Dataset:
        part = self.folder / f"{index}.nc"
        if not self._is_intact(index):
            raise OSError(f"{part} is damaged. Repeat the command, which solves it again.")
        return xr.load_dataset(part, engine="netcdf4", decode_timedelta=False)

    def _is_intact(self, index: int) -> bool:
        try:
            content = memoryview((self.folder / f"{index}.nc").read_bytes())
        except OSError:
            return False
        return content[-_CHECKSUM_BYTES:] == _checksum(index, content[:-_CHECKSUM_BYTES])

    def remove(self, count: int) -> None:
        """Delete the `count` blocks of the run, and nothing that another hand put there."""
        for index in range(count):
            (self.folder / f"{index}.nc").unlink()

    def _clear(self) -> None:
        # Windows cannot delete the lock while it is held, and then the folder stays.
        with contextlib.suppress(OSError):
            for path in [x for x in self.folder.iterdir() if _TEMPORARY.fullmatch(x.name)]:
                path.unlink()
            for name in (_MANIFEST, _LOCK):
                (self.folder / name).unlink(missing_ok=True)
            self.folder.rmdir()
