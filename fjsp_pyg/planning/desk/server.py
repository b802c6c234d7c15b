"""Serving the desk to its one user. Every address lies under a fresh token."""

import hmac
import itertools
import re
import secrets
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import flask
from flask import request
from werkzeug.exceptions import HTTPException

from fjsp_pyg.errors import InputError
from fjsp_pyg.formats.files import write
from fjsp_pyg.planning.desk import entries, pages
from fjsp_pyg.planning.desk.folder import PROPOSAL, SUFFIX, WHAT_IF, Folder, Stored
from fjsp_pyg.planning.desk.work import Desk
from fjsp_pyg.planning.reports.outputs import PLAN_SUFFIXES, render
from fjsp_pyg.planning.template import template
from fjsp_pyg.shop.limits import MAX_FILE_BYTES

HOST = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "Content-Security-Policy": "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
_STALE = "Another page has changed the desk since this one was loaded. Nothing was overwritten. Load it again."


def _upload() -> tuple[str, bytes]:
    """Its name is only ever that of a file within a folder of ours."""
    name = re.sub(r"[^\w .()+-]", "_", re.split(r"[/\\]", request.args.get("name", ""))[-1]).strip(" .")[-60:]
    if not name or not (content := request.get_data()):
        raise InputError("Choose a file that is not empty.")
    return name, content


def _download(content: bytes, name: str) -> flask.Response:
    headers = {"Content-Disposition": f"attachment; filename={name}"}
    return flask.Response(content, mimetype="application/octet-stream", headers=headers)


class Server:
    """`app` is the WSGI application. Set `port` before it gets a request."""

    def __init__(self, shop: Path | None, home: Path) -> None:
        """Without a `shop`, an upload is kept in `home`."""
        self.desk = Desk(Folder(shop)) if shop else None
        self.token = secrets.token_urlsafe(24)
        self.port = 0
        self._home = home
        self._opening = threading.Lock()
        self.app = app = flask.Flask(__name__, static_folder=None)
        app.config["MAX_CONTENT_LENGTH"] = MAX_FILE_BYTES
        app.before_request(self._admit)
        app.after_request(lambda response: response.headers.update(_HEADERS) or response)
        app.register_error_handler(InputError, self._refuse)
        app.register_error_handler(HTTPException, lambda error: ({"message": error.description}, error.code))
        for rule, view in (
            ("", self._page),
            ("status", self._status),
            ("template.xlsx", self._template),
            ("download", self._plan),
        ):
            app.add_url_rule(f"/{self.token}/{rule}", view_func=view)
        app.add_url_rule(f"/{self.token}/<action>", view_func=self._act, methods=["POST"])

    @property
    def link(self) -> str:
        return f"http://{HOST}:{self.port}/{self.token}/"

    def _admit(self) -> None:
        host = request.headers.get("Host")
        is_ours = host in (f"{HOST}:{self.port}", f"localhost:{self.port}")
        is_ours &= request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        # Following the link is allowed from anywhere, since whoever offers it cannot read the page.
        is_followed = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
        is_ours &= is_followed or request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not (is_ours and hmac.compare_digest(request.path.split("/")[1].encode(), self.token.encode())):
            flask.abort(403, "Use the link that fjsp desk has printed.")

    def _refuse(self, error: InputError) -> tuple[dict[str, Any], int]:
        return {"field": getattr(error, "field", None), "message": str(error)}, 422

    def _stored(self, name: object) -> Stored:
        """An accepted plan by its number, or one of the two beside the latest."""
        folder = self.desk and self.desk.folder
        known = [*folder.accepted[1:], *map(folder.beside_current, (PROPOSAL, WHAT_IF))] if folder else []
        return next((each for each in known if each and each.path.name == name), None) or flask.abort(
            404, "There is no such plan."
        )

    def _page(self) -> str:
        if self.desk is None:
            return pages.welcome_page(self._home)
        with self.desk.lock:
            return pages.desk_page(self.desk, self._stored(request.args["plan"]) if "plan" in request.args else None)

    def _status(self) -> dict[str, Any]:
        if self.desk is None or self.desk.job is None:
            return {"isOver": True}
        return self.desk.job.status

    def _template(self) -> flask.Response:
        return _download(template(), "template.xlsx")

    def _plan(self) -> flask.Response:
        stored, suffix = self._stored(request.args.get("plan")), f".{request.args.get('as')}"
        if self.desk is None or suffix not in (*PLAN_SUFFIXES, ".html"):
            flask.abort(404, "A plan comes as xlsx, csv, json or html.")
        with self.desk.lock:
            return _download(render(pages.opened(self.desk, stored), suffix), f"plan-{stored.path.name}{suffix}")

    def _open(self, action: str) -> None:
        if action == "upload":
            name, content = _upload()
            numbered = (Path(name).with_stem(f"{Path(name).stem} ({number})").name for number in itertools.count(2))
            paths = (self._home / each for each in itertools.chain([name], numbered))
            path = next(
                each
                for each in paths
                if not (each.exists() or each.is_symlink() or each.with_name(each.name + SUFFIX).exists())
            )
            write(path, content)
        elif action == "open" and request.get_json() in pages.earlier_shops(self._home):
            path = self._home / request.get_json()
        else:
            raise InputError("Choose a shop first.")
        self.desk = Desk(Folder(path))

    def _actions(self, desk: Desk) -> dict[str, Callable[[], Any]]:
        folder = desk.folder
        return {
            "type": lambda: folder.keep_typed(entries.checked(request.get_json())),
            "confirm": lambda: pages.running_steps(desk) if folder.current.plan.exists() else [],
            "plan": desk.plan,
            "accept": desk.accept,
            "discard": lambda: folder.remove(PROPOSAL),
            "go-back": lambda: desk.go_back(
                self._stored(request.get_json()) if str(request.get_json()).isdecimal() else flask.abort(404)
            ),
            "answer": lambda: desk.answer(request.get_json()),
            "upload": lambda: folder.upload(*_upload()),
            "what-if": lambda: desk.what_if(*_upload()),
        }

    def _act(self, action: str) -> dict[str, Any]:
        with self._opening:
            if self.desk is None:
                self._open(action)
                return {}
        desk = self.desk
        if action == "stop":
            if desk.job:
                desk.job.is_stopping = True
            return {}
        with desk.lock:
            act = self._actions(desk).get(action) or flask.abort(404)
            # Typing needs no sight of the proposal, which may have been finished meanwhile.
            own, _, seen = request.headers.get("X-Revision", "").partition(".")
            entered, _, proposal = desk.folder.revision.partition(".")
            if own != entered or (seen != proposal and action not in ("type", "confirm")):
                flask.abort(409, _STALE)
            if desk.is_busy and action not in ("type", "confirm"):
                raise InputError("A plan is being made. Wait for it, or stop it.")
            result = act()
            return {"result": result, "revision": f"{desk.folder.revision.partition('.')[0]}.{seen}"}
