"""`fjsp desk`."""

import contextlib
import html
import logging
import os
import tempfile
import webbrowser
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import platformdirs
from waitress.server import create_server

from fjsp_pyg.errors import InputError, require_integer
from fjsp_pyg.formats.files import make_folder, read_bytes, write
from fjsp_pyg.planning.desk.folder import MAPPING
from fjsp_pyg.planning.desk.server import HOST, Server
from fjsp_pyg.planning.tables.mapping_file import read_mapping
from fjsp_pyg.shop.limits import MAX_FILE_BYTES


@contextlib.contextmanager
def _opened_in_browser(link: str) -> Iterator[None]:
    """Through a private file, since other users of this machine can read a browser's command line."""
    handle, path = tempfile.mkstemp(".html", dir=make_folder(platformdirs.user_state_path("fjsp-pyg")))
    with os.fdopen(handle, "w") as file:
        file.write(f'<meta http-equiv="refresh" content="0; url={html.escape(link)}">')
    try:
        webbrowser.open(Path(path).as_uri())
        yield
    finally:
        os.unlink(path)


def main(options: Namespace) -> int:
    require_integer("--port", options.port, 0, 65_535)
    if options.mapping:
        if options.shop is None:
            raise InputError("--mapping needs its shop.")
        read_mapping(options.mapping)
    desk = Server(options.shop and Path(options.shop), Path.cwd())
    if options.mapping and desk.desk:
        write(desk.desk.folder.path / MAPPING, read_bytes(options.mapping))
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    try:
        server = create_server(desk.app, host=HOST, port=options.port, max_request_body_size=MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"--port {options.port}: cannot be used: {error.strerror}. Try --port 0.") from None
    desk.port = int(server.effective_port)  # type: ignore[union-attr]
    print(f"The desk is at {desk.link}\nEnd it with Ctrl-C. All that you do there is saved as you go.", flush=True)
    with _opened_in_browser(desk.link) if options.browser else contextlib.nullcontext():
        server.run()
    if desk.desk and desk.desk.job:
        desk.desk.job.is_stopping = True
    return 0
