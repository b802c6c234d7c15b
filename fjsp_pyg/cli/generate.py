"""`fjsp generate`."""

from argparse import Namespace
from pathlib import Path

from fjsp_pyg.errors import InputError, require_integer
from fjsp_pyg.formats.files import make_folder, read_bytes, write_all
from fjsp_pyg.formats.shop_writers import render_instance, suffix_for
from fjsp_pyg.shop.generators import generate_set, parse_size


def main(options: Namespace) -> int:
    require_integer("--count", options.count, 1, 100_000)
    files = {}
    for instance in generate_set(options.kind, *parse_size(options.size), options.count, options.seed):
        path = Path(options.out) / f"{instance.name}{suffix_for(instance)}"
        files[path] = render_instance(instance, path)
        if not options.force and path.exists() and read_bytes(path) != files[path]:
            raise InputError(f"{path}: exists, and holds another shop. Choose another --out, or pass --force.")
    make_folder(options.out)
    write_all(files)
    print(f"Wrote {len(files)} shop(s) to {options.out}")
    return 0
