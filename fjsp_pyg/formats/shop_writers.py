"""Writing a shop. A format that cannot hold all of it is refused."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING, Any

from fjsp_pyg.errors import InputError, quoted, require_choice, warn
from fjsp_pyg.formats.delimited import to_delimited
from fjsp_pyg.formats.files import PathName, as_path
from fjsp_pyg.formats.json_text import to_json
from fjsp_pyg.formats.literal_names import spelt_out
from fjsp_pyg.formats.shop_dict import to_dict
from fjsp_pyg.formats.steps import step_order
from fjsp_pyg.shop.arrays import numbered, numbered_operations
from fjsp_pyg.shop.instance_data import LAYOUTS, NONE, InstanceData
from fjsp_pyg.shop.times import from_ticks

if TYPE_CHECKING:
    import pandas


def _require_room(instance: InstanceData, where: str, format: str, *held: str) -> None:
    lost = [LAYOUTS[field].words for field in instance.arrays() if LAYOUTS[field].words and field not in held]
    beyond_arrays = {
        "dates": instance.dates,
        "times whose decimals never end": instance.subticks > 1,
        "numbers of your own": instance.own_numbers,
        "people and tools": instance.resource_names,
    }
    lost += [words for words, is_there in beyond_arrays.items() if is_there]
    if lost:
        raise InputError(f"{where}: {format} has no place for {', '.join(lost)}. Write a .json file.")


def _option_rows(instance: InstanceData, where: str) -> list[list[Any]]:
    _require_room(instance, where, "one table", "job_due", "job_weight", "operation_lag")
    if instance.machine_ready.any():
        raise InputError(f"{where}: a table has no place for the times at which machines become ready.")
    if len(set(instance.option_machine.tolist())) < instance.num_machines:
        warn(f"{where}: a table has no place for machines that no operation can use, so they are left out.")
    jobs, machines = spelt_out(instance.job_names), spelt_out(instance.machine_names, may_be_lists=True)
    steps = tuple(spelt_out(instance.operation_names))
    for name, (first, stop) in zip(instance.job_names, pairwise(instance.job_ptr)):
        if step_order(names := steps[first:stop]) != names:
            raise InputError(f"{where}: a table orders steps by number, which would reorder those of {quoted(name)}.")
    operation = instance.option_operation
    job = instance.operation_job[operation]
    columns: dict[str, Any] = {
        "job": [jobs[each] for each in job.tolist()],
        "operation": [steps[each] for each in operation.tolist()],
        "machine": [machines[each] for each in instance.option_machine.tolist()],
        "time": map(instance.time, instance.option_time.tolist()),
    }
    if instance.job_ready.any():
        columns["release"] = map(instance.time, instance.job_ready[job].tolist())
    if instance.job_due is not None:
        columns["due"] = [None if due == NONE else instance.time(due) for due in instance.job_due[job].tolist()]
    if instance.job_weight is not None:
        columns["weight"] = [
            from_ticks(each, 10**instance.weight_decimals) for each in instance.job_weight[job].tolist()
        ]
    if instance.operation_lag is not None:
        columns["lag"] = map(instance.time, instance.operation_lag[operation].tolist())
    return [list(columns), *map(list, zip(*columns.values()))]


def to_dataframe(instance: InstanceData) -> pandas.DataFrame:
    import pandas

    header, *rows = _option_rows(instance, instance.name)
    types = dict.fromkeys(header[3:], float if instance.decimals else int)
    return pandas.DataFrame(rows, columns=header).astype(types | dict.fromkeys({"due", "weight"} & {*header}, float))


def _to_text(instance: InstanceData, where: str) -> str:
    """The standard flexible format. Its three-number header keeps it from being taken for a plain job shop."""
    _require_room(instance, where, "the text format")
    if instance.job_ready.any() or instance.machine_ready.any():
        raise InputError(f"{where}: the text format has no place for release or ready times. Write a .csv file.")
    count = instance.num_machines
    from_zero = instance.machine_names == numbered(count, 0) and not instance.option_machine.min()
    labels = numbered(count, 0 if from_zero else 1)
    names = instance.job_names, instance.operation_names, instance.machine_names
    if names != (numbered(instance.num_jobs), numbered_operations(instance.job_ptr), labels):
        warn(f"{where}: the text format has no place for names, so jobs, operations and machines are numbered.")
    pairs = zip(instance.option_machine.tolist(), instance.option_time.tolist())
    options = [f"{labels[machine]} {instance.time(time)}" for machine, time in pairs]
    operations = [" ".join([str(b - a), *options[a:b]]) for a, b in pairwise(instance.option_ptr.tolist())]
    jobs = [" ".join([str(b - a), *operations[a:b]]) for a, b in pairwise(instance.job_ptr.tolist())]
    return "\n".join([f"{instance.num_jobs} {count} {round(len(options) / len(operations), 2):g}", *jobs, ""])


def suffix_for(instance: InstanceData) -> str:
    """The simplest format that can hold a generated shop."""
    has_rules = any(LAYOUTS[field].words for field in instance.arrays())
    return ".json" if has_rules or instance.own_numbers or instance.resource_names else ".fjs"


def render_instance(instance: InstanceData, path: PathName) -> bytes:
    suffix = as_path(path).suffix.lower()
    require_choice(f"{path}: the extension", suffix, (".json", ".fjs", ".txt", ".csv", ".tsv", ".xlsx"))
    if suffix == ".json":
        return to_json(to_dict(instance))
    if suffix in (".fjs", ".txt"):
        return _to_text(instance, str(path)).encode()
    if suffix == ".xlsx":
        from fjsp_pyg.formats.workbook_writer import to_workbook

        return to_workbook({"shop": _option_rows(instance, str(path))})
    return to_delimited(_option_rows(instance, str(path)), "," if suffix == ".csv" else "\t")
