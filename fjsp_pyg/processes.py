"""Starting a second Python that imports what this one does, and nothing from the working folder."""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any


def start_python(code: str, variables: dict[str, str] | None = None, **streams: Any) -> subprocess.Popen[bytes]:
    folders = [folder for folder in sys.path if Path(folder).resolve() != Path.cwd()]
    folders.append(str(Path(__file__).parent.parent))  # last, since in a clone it is the working folder
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(folders)} | (variables or {})
    return subprocess.Popen([sys.executable, "-P", "-c", code], env=environment, **streams)
