"""The commands for real bodies: catalog and families."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import sweeps
from .outputs import FIGURES, add_outputs, check_outputs, explained, write_outputs
from .presenting import add_selection, assignments

_MOST_SHOWN = 20


def add_commands(commands: Any) -> None:
    catalog = commands.add_parser("catalog", help="read, filter and convert a catalogue of orbits")
    catalog.add_argument("path", help="MPCORB, astorb, OEF, a file from JPL, or a table")
    catalog.add_argument("--select", nargs="+", metavar="BODY", help="numbers or names")
    catalog.add_argument("--where", metavar="CONDITION", help="on a, e, i, q, H or number, such as '5 < a < 5.4'")
    catalog.add_argument("--epoch", help="a date or a Julian date to carry them to (default: each keeps its own)")
    add_outputs(catalog, ".csv or .nc")
    catalog.set_defaults(command=_catalog)

    families = commands.add_parser("families", help="cluster Trojans by their proper elements")
    families.add_argument("source", help="a store with proper_elements, or a file like AstDyS's tro.syn")
    families.add_argument("--cutoff", type=float, metavar="D3", help="default: 0.010, and less for a dense swarm")
    add_selection(families)
    add_outputs(families, "figures, or .csv with the members")
    families.set_defaults(command=_families)


def _catalog(options: Namespace) -> None:
    check_outputs(options.output, (".csv", ".nc"))
    from ..analysis import export, read_catalog, tables

    found = read_catalog(options.path, options.select, where=options.where, epoch=options.epoch)
    count, elements = found.sizes["body"], found.drop_dims("component")
    print(tables.as_text(tables.rows_of(elements.isel(body=slice(_MOST_SHOWN))), digits=10))
    print(f"{count:,} {'body' if count == 1 else 'bodies'}{', of which these are the first' * (count > _MOST_SHOWN)}")
    writers = {
        ".csv": lambda path: export(elements, path, overwrite=True),
        ".nc": lambda path: export(found, path, overwrite=True),
    }
    write_outputs(options.output, lambda: None, writers)


def _families(options: Namespace) -> None:
    check_outputs(options.output, (*FIGURES, ".csv"))
    from ..analysis import families
    from ..analysis.cubes import select

    if Path(options.source).expanduser().is_dir():
        with explained(options.source):
            found = families(select(sweeps.open(options.source), assignments(options.sel, "--sel")), options.cutoff)
    else:
        found = families(options.source, options.cutoff)
    print(found)
    write_outputs(options.output, found.plot, {".csv": found.to_csv})
