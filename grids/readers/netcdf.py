"""Helpers for the netCDF4 library, which is optional because some machines cannot install it."""

from __future__ import annotations

import importlib.util
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..errors import SweepError


def require_netcdf(path: object) -> None:
    if importlib.util.find_spec("netCDF4") is None:
        raise SweepError(
            f"{path} needs the package netCDF4, which has no wheel for Apple silicon before macOS 14. "
            "Install it with 'conda install -c conda-forge netcdf4', or use a .csv file."
        )


@contextmanager
def utf8_name(path: Path) -> Iterator[Path]:
    """Yield the path, or a temporary link to it if the path is not valid UTF-8, which netCDF4 cannot open."""
    name = str(path.absolute())
    if name.encode(errors="replace").decode() == name:
        yield path
        return
    with tempfile.TemporaryDirectory() as folder:
        (link := Path(folder) / "link.nc").symlink_to(name)
        yield link
