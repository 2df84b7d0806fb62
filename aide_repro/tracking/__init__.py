"""MLflow as a mirror of the store. No result depends on it.

`content` and `colours` say what MLflow is to show, `sync` finds what it lacks, and `connection` writes that through
MLflow's client. `database` is a quicker way into the store's own SQLite file.
"""

from aide_repro.tracking.connection import tracking_uri
from aide_repro.tracking.sync import mirror, pages

__all__ = ["mirror", "pages", "tracking_uri"]
