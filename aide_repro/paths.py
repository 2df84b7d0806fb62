"""Where the configs and the examples are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IS_INSTALLED = (PACKAGE / "conf").is_dir()
CONF = (PACKAGE if IS_INSTALLED else PACKAGE.parent) / "conf"
EXAMPLES = CONF.with_name("examples")
