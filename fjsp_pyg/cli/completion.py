"""Tab completion. Hydra's own script knows only programs without subcommands."""

import argparse
import os
import re
from collections.abc import Sequence

from fjsp_pyg.errors import InputError

_BASH = """_fjsp_complete() {
    local line=${COMP_LINE:0:COMP_POINT}
    local word=${line##* }
    COMPREPLY=($(compgen -W "$(COMP_LINE=$line "${COMP_WORDS[0]}" -sc query=bash 2>/dev/null)" -- "$word"))
    [[ $word == *=* && $COMP_WORDBREAKS == *=* ]] && COMPREPLY=("${COMPREPLY[@]#*=}")
    return 0
}
complete -o nospace -o default -F _fjsp_complete fjsp"""
_SCRIPTS = {"install=bash": _BASH, "uninstall=bash": "complete -r fjsp; unset -f _fjsp_complete"}


def main(arguments: Sequence[str], parser: argparse.ArgumentParser) -> int:
    if arguments[-1] in _SCRIPTS:
        print(_SCRIPTS[arguments[-1]])
        return 0
    if arguments[-1] != "query=bash":
        raise InputError('Completion is for bash. Turn it on with: eval "$(fjsp -sc install=bash)"')
    _, command, *rest = [*os.environ.get("COMP_LINE", "fjsp ").lstrip().split(" ", 2), ""]
    commands = re.findall(r"^    (\w+)", parser.format_help(), re.MULTILINE)
    if len(rest) < 2:
        print(*(name for name in commands if name.startswith(command)))
    elif command in ("train", "evaluate"):
        from fjsp_pyg.experiments.hydra_app import launch

        line = os.environ["COMP_LINE"]
        os.environ["COMP_LINE"] = f"fjsp {rest[0]}"
        try:
            launch(print, command, ["-sc", "query=bash"])
        except SystemExit:
            pass
        finally:
            os.environ["COMP_LINE"] = line
    return 0
