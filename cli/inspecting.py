"""The commands that inform: example, schema, check, status and verify."""

from __future__ import annotations

import json
from argparse import Namespace
from importlib import resources
from pathlib import Path
from typing import Any

from .. import sweeps
from ..grids.errors import SweepError, suggestion
from ..grids.writing import replacing
from .outputs import check_outputs, writing
from .running import add_resources


def add_commands(commands: Any) -> None:
    example = commands.add_parser("example", help="list the bundled sweep files, or write one out")
    example.add_argument("name", nargs="?")
    example.add_argument("-o", "--output", metavar="FILE", help="where to write it (default: NAME.toml; - prints it)")
    example.set_defaults(command=_example)

    schema = commands.add_parser("schema", help="write the JSON Schema with which editors complete and check sweeps")
    schema.add_argument("-o", "--output", metavar="FILE", help="a .json (default: print it)")
    schema.set_defaults(command=_schema)

    check = commands.add_parser("check", help="validate a sweep file, and estimate its size and run time")
    check.add_argument("sweep")
    check.set_defaults(command=lambda options: print(f"{options.sweep} is valid\n{sweeps.check(options.sweep)}"))

    status = commands.add_parser("status", help="say how far a cube is, also while it runs")
    status.add_argument("store")
    status.set_defaults(command=_status)

    verify = commands.add_parser("verify", help="integrate a sample again by the other method, and judge the map")
    verify.add_argument("store")
    verify.add_argument("--cells", type=int, default=200, metavar="N", help="the size of the sample (default: 200)")
    verify.add_argument("--seed", type=int, default=0, help="chooses the sample (default: 0)")
    add_resources(verify)
    verify.set_defaults(command=_verify)


def _example(options: Namespace) -> None:
    files = sorted(resources.files("libration.examples").iterdir(), key=lambda file: file.name)
    texts = {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files if file.name.endswith(".toml")}
    if options.name is None:
        width = max(map(len, texts))
        for name, text in texts.items():
            print(f"{name:<{width}}  {text.splitlines()[0].removeprefix('# ')}")
        print("\nWrite one out with: libration example NAME")
        return
    name = options.name.removesuffix(".toml")
    if name not in texts:
        raise SweepError(f"there is no example '{name}'. {suggestion(name, texts)}")
    if options.output == "-":
        print(texts[name], end="")
        return
    path = Path(options.output or f"{name}.toml")
    try:
        if path.exists() and path.read_bytes() != texts[name].encode():
            raise SweepError(f"{path} exists: move it, or choose another name with -o")
        with replacing(path) as partial:
            partial.write_bytes(texts[name].encode())
    except OSError as error:
        raise SweepError(f"cannot write {path}: {error.strerror}") from None
    print(f"Wrote {path}")


def _schema(options: Namespace) -> None:
    from ..grids.json_schema import sweep_schema

    text = json.dumps(sweep_schema())
    if not options.output:
        print(text)
        return
    check_outputs([options.output], (".json",))
    with writing(options.output), replacing(options.output) as partial:
        partial.write_text(f"{text}\n", "utf-8")


def _status(options: Namespace) -> None:
    from ..sweeps.store.folders import shown

    summary = sweeps.status(options.store)
    print(f"{shown(options.store)}: {summary}")
    if summary.damaged_chunks:
        print(f"{summary.damaged_chunks} chunks are damaged, and their cells are counted as pending")
    if summary.damaged_coordinates:
        print(f"the values of {', '.join(summary.damaged_coordinates)} are missing or damaged")
    if summary.is_finished:
        print(f"spot check: {summary.spot_check}\nfinished" if summary.spot_check else "finished")
    elif summary.driver:
        print(f"{summary.fraction:.1%} done, running in {summary.driver}")
    else:
        print(f"{summary.fraction:.1%} done, not running: carry on with 'libration resume'")


def _verify(options: Namespace) -> int:
    where = {"workers": options.workers, "scheduler": options.scheduler, "slurm": options.slurm}
    found = sweeps.verify(options.store, options.cells, seed=options.seed, progress=not options.quiet, **where)
    print(found)
    return 0 if found.passed else 1
