"""Where Hydra finds the configs of the methods since the paper.

They are not in conf/, which is searched before --config-dir: a user's own algorithm/fedavg.yaml, written before we
had that name, must still win.
"""

from pathlib import Path

from hydra.core.config_search_path import ConfigSearchPath
from hydra.plugins.search_path_plugin import SearchPathPlugin

from aide_repro.paths import CONF, LATER_CONF


class LaterMethods(SearchPathPlugin):
    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        folders = [Path(entry.path.removeprefix("file://")) for entry in search_path.get_path()]
        if any(folder.resolve() == CONF.resolve() for folder in folders):  # and not in other Hydra applications
            search_path.append("schema", f"file://{LATER_CONF}")  # Hydra puts --config-dir before this provider
