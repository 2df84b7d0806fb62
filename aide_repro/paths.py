"""Where the configs and the examples are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
IS_INSTALLED = (PACKAGE / "conf").is_dir()
CONF = (PACKAGE if IS_INSTALLED else PACKAGE.parent) / "conf"
ALGORITHMS = PACKAGE / "algorithms"  # Hydra knows the configs that follow from the methods' classes by this path
EXAMPLES = CONF.with_name("examples")
