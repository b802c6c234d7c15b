"""Where the bundled configs are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
# An editable install leaves them beside the package.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
