"""The finished blocks of a run, kept in a folder beside its output until all are there."""

import hashlib
import json
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from ..io import replacing

FORMAT_VERSION = 1
_MOST_BYTES_TO_HASH = 2**31


def fingerprint(path: Path) -> str:
    """Of the content of a file or folder. Of a huge one, the sizes and times stand in for it."""
    files = sorted(x for x in path.rglob("*") if x.is_file()) if path.is_dir() else [path]
    is_huge = sum(file.stat().st_size for file in files) > _MOST_BYTES_TO_HASH
    digest = hashlib.sha256()
    for file in files:
        digest.update(file.relative_to(path).as_posix().encode())
        if is_huge:
            digest.update(f"{file.stat().st_size} {file.stat().st_mtime_ns}".encode())
        else:
            with file.open("rb") as content:
                digest.update(hashlib.file_digest(content, "sha256").digest())
    return digest.hexdigest()


@dataclass(frozen=True)
class Unfinished:
    folder: Path

    @classmethod
    def open(cls, output: Path, recipe: dict[str, Any]) -> "Unfinished":
        """Start, or go on with a run that had the same `recipe`."""
        run = cls(output.with_name(f"{output.name}.unfinished"))
        recipe = json.loads(json.dumps({"format_version": FORMAT_VERSION, **recipe}))
        manifest = run.folder / "manifest.json"
        if run.done():
            earlier = json.loads(manifest.read_text("utf-8")) if manifest.exists() else {}
            if changed := [key for key in recipe | earlier if recipe.get(key) != earlier.get(key)]:
                raise ValueError(
                    f"{run.folder} holds part of a run that differs in: {', '.join(changed)}. "
                    "Repeat its command, delete that folder, or choose another output."
                )
            return run
        run.folder.mkdir(exist_ok=True)
        with replacing(manifest) as temporary:
            temporary.write_text(json.dumps(recipe), "utf-8")
        return run

    def done(self) -> set[int]:
        return {int(part.stem) for part in self.folder.glob("[0-9]*.nc")}

    def save(self, index: int, result: xr.Dataset) -> None:
        with replacing(self.folder / f"{index}.nc") as temporary:
            result.to_netcdf(temporary, engine="netcdf4")

    def load(self, index: int) -> xr.Dataset:
        part = self.folder / f"{index}.nc"
        try:
            return xr.load_dataset(part, engine="netcdf4", decode_timedelta=False)
        except OSError:
            raise OSError(f"{part} is damaged. Delete it, and repeat the command.") from None

    def remove(self) -> None:
        shutil.rmtree(self.folder)
