"""What the desk's buttons do. Planning runs in a thread, so that the page can show it and stop it."""

import dataclasses
import datetime
import json
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from fjsp_pyg.errors import InputError, NoPlanError, collecting_warnings
from fjsp_pyg.formats.files import read_bytes, write
from fjsp_pyg.formats.plan_writers import to_json
from fjsp_pyg.planning.desk import entries
from fjsp_pyg.planning.desk.folder import MAPPING, NOTES, PROPOSAL, TYPED, WHAT_IF, Folder, Stored, checksum
from fjsp_pyg.planning.desk.questions import with_answers
from fjsp_pyg.planning.instances import read
from fjsp_pyg.planning.reading import Reading
from fjsp_pyg.planning.reports.summary import further_lots, what_changed
from fjsp_pyg.planning.shop_and_plan import read_both
from fjsp_pyg.planning.solve import solve
from fjsp_pyg.planning.what_if import what_if
from fjsp_pyg.shop.instance import Instance, public
from fjsp_pyg.shop.plan import Plan, moment_of
from fjsp_pyg.shop.runs import ordered
from fjsp_pyg.shop.schedule import Schedule
from fjsp_pyg.shop.wording import lateness_text

_WHAT_IF_SEEDS = 3


@dataclasses.dataclass
class Job:
    """Work in the background."""

    seconds: float
    started: float | None = None  # once there is a first plan
    words: str = "Preparing. The first time on a computer, this takes a minute or two."
    is_stopping: bool = False
    is_over: bool = False
    refusal: entries.Refusal | None = None

    def watch(self, best: Schedule) -> bool:
        self.started = self.started or time.perf_counter()
        late = (
            f"{len(best.late_jobs)} late order(s)"
            if best.instance.job_due is not None
            else f"a makespan of {best.makespan}"
        )
        self.words = f"Planning. The best plan so far has {late}."
        return self.is_stopping

    @property
    def status(self) -> dict[str, Any]:
        share = self.started and min((time.perf_counter() - self.started) / self.seconds, 1)
        refusal = self.refusal and {"field": self.refusal.field, "message": str(self.refusal)}
        return {"isOver": self.is_over, "share": share, "words": self.words, "refusal": refusal}


def _checksum_of(typed: Mapping[str, Any]) -> str:
    return checksum(json.dumps(typed, sort_keys=True).encode())


class Desk:
    """Hold the `lock` for anything that changes the folder."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.lock = threading.RLock()
        self.job: Job | None = None

    @property
    def is_busy(self) -> bool:
        return self.job is not None and not self.job.is_over

    def read(self, shop: Path, mapping: Path | None, typed: Mapping[str, Any]) -> tuple[Instance, Plan | None]:
        """With the accepted plan, if there is one."""
        if not self.folder.current.plan.exists():
            return public(read(shop, Reading(start=typed.get("start", "").strip() or None), mapping)), None
        instance, plan = read_both(shop, Reading(), mapping, self.folder.current.plan, typed.get("now", "").strip())
        return public(instance), plan

    def _start(self, seconds: float, work: Callable[[Job, Stored], None], field: str) -> None:
        job = self.job = Job(seconds)
        typed = self.folder.typed

        def run() -> None:
            try:
                with self.folder.drafting() as made:
                    try:
                        work(job, made)
                    except (InputError, NoPlanError) as error:
                        refusal = entries.placed(
                            error if isinstance(error, InputError) else InputError(error), typed, made.path
                        )
                        message = str(refusal).replace(f"{made.path / 'shop'}/", "")
                        job.refusal = entries.Refusal(field if refusal.field == "plan" else refusal.field, message)
            except Exception as error:  # the page must not wait for ever
                traceback.print_exc()
                job.refusal = entries.Refusal(field, f"That failed, and nothing was changed: {error!r}")
            finally:
                job.is_over = True

        threading.Thread(target=run, daemon=True).start()

    def _keep(self, made: Stored, name: str, plan: Schedule, **notes: Any) -> None:
        notes["warnings"] = [
            each.replace(f"{made.path / 'shop'}/", "") for each in dict.fromkeys(map(str, notes["warnings"]))
        ]
        notes |= {"made": f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S}", "late": len(plan.late_jobs)}
        write(made.plan, to_json(plan))
        write(made.path / NOTES, json.dumps(notes, indent=1))
        with self.lock:
            self.folder.put(made, name)

    def plan(self) -> None:
        """`fjsp solve`, into the proposal."""
        typed = self.folder.typed

        def work(job: Job, made: Stored) -> None:
            self.folder.copy_shop(made, self.folder.shop)
            with collecting_warnings():  # the page shows those beside the shop
                shop, old = self.read(made.shop, made.mapping, typed)
            with collecting_warnings() as warnings:
                plan = solve(shop, **entries.arguments_of(typed, shop, old, made.path), stop=job.watch)
            lines = [*(what_changed(plan) if plan.past.before else ()), *further_lots(plan)]
            if plan.promise:
                end = plan.job_end[shop.job_names.index(plan.promise)]
                lines.append(f"{plan.promise} can be promised for {plan.instance.moment(end)}")
            inputs = self.folder.inputs(made.shop, made.mapping)
            base = self.folder.current.path.name
            self._keep(
                made,
                PROPOSAL,
                plan,
                lines=lines,
                warnings=warnings,
                typed=_checksum_of(typed),
                inputs=inputs,
                base=base,
            )

        self._start(entries.seconds_of(typed), work, "plan")

    def what_if(self, name: str, content: bytes) -> None:
        """`fjsp what-if`, from the accepted plan at its own present."""
        seconds = entries.seconds_of(self.folder.typed)

        def work(job: Job, made: Stored) -> None:
            current = self.folder.current
            (made.path / "shop").mkdir()
            write(made.path / "shop" / name, content)
            if current.mapping:
                write(made.path / MAPPING, read_bytes(current.mapping))
            with collecting_warnings():
                today, plan = self.read(current.shop, current.mapping, {})
            with collecting_warnings() as warnings:
                changed, _ = self.read(made.shop, made.mapping, {})
                assert plan is not None
                now = moment_of(today, 0) if plan.now is None else plan.now
                effort: dict[str, Any] = {
                    "time_limit": seconds / _WHAT_IF_SEEDS,
                    "seeds": _WHAT_IF_SEEDS,
                    "stop": job.watch,
                }
                comparison = what_if(today, changed, from_plan=plan, now=now, **effort)
            if not job.is_stopping:  # or the two shops would not have had the same effort
                lines, orders = str(comparison).splitlines(), _side_by_side(*comparison.best)
                self._keep(
                    made,
                    WHAT_IF,
                    comparison.best[1],
                    lines=lines,
                    warnings=warnings,
                    orders=orders,
                    base=current.path.name,
                )

        if not self.folder.current.plan.exists():
            raise InputError("Accept a plan first.")
        self._start(2 * seconds, work, "what-if")

    def why_outdated(self, proposal: Stored) -> str | None:
        if proposal.notes["typed"] != _checksum_of(self.folder.typed):
            return "It was made before your latest entries. Plan again."
        if proposal.notes["inputs"] != self.folder.inputs(self.folder.shop, self.folder.mapping):
            return "The shop has changed since it was made. Plan again."
        return None

    def accept(self) -> None:
        if (proposal := self.folder.beside_current(PROPOSAL)) is None:
            raise InputError("There is no new plan to accept.")
        if cause := self.why_outdated(proposal):
            raise InputError(cause)
        self.folder.accept(proposal)

    def go_back(self, earlier: Stored) -> None:
        """It is accepted again under a new number, so that no plan is lost. What was typed goes along."""
        with self.folder.drafting() as made:
            self.folder.copy_shop(made, earlier.shop)
            (made.path / MAPPING).unlink(missing_ok=True)
            for file in filter(None, (earlier.plan, earlier.mapping)):
                write(made.path / file.name, read_bytes(file))
            lines = [f"Plan {int(earlier.path.name)} again"]
            notes = {"lines": lines, "warnings": [], "made": f"{datetime.datetime.now():%Y-%m-%d %H:%M:%S}"}
            write(
                made.path / NOTES, json.dumps(earlier.notes | notes | {"base": self.folder.current.path.name}, indent=1)
            )
            write(made.path / TYPED, json.dumps(self.folder.typed, indent=1))
            self.folder.accept(made)

    def answer(self, answers: object) -> None:
        write(self.folder.path / MAPPING, with_answers(self.folder.mapping, answers))


def _side_by_side(today: Schedule, changed: Schedule) -> list[list[str]]:
    """The orders that are late in either, with their lateness in each."""

    def lateness(plan: Schedule) -> dict[str, str]:
        shop = plan.instance
        return {
            name: lateness_text(shop, job, plan.job_end[job]) or "on time"
            for job, name in enumerate(ordered(shop).job_names)
        }

    one, other = lateness(today), lateness(changed)
    return [[name, one.get(name, ""), other.get(name, "")] for name in today.late_jobs | changed.late_jobs]
