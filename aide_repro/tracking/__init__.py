"""MLflow as a mirror of the store. No result depends on it."""

from aide_repro.tracking.catch_up import mirror
from aide_repro.tracking.connection import tracking_uri
from aide_repro.tracking.views import pages

__all__ = ["mirror", "pages", "tracking_uri"]
