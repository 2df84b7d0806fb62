"""MLflow as a mirror of the store. No result depends on it."""

from aide_repro.experiment.tracking.catch_up import mirror
from aide_repro.experiment.tracking.connection import tracking_uri
from aide_repro.experiment.tracking.views import pages

__all__ = ["mirror", "pages", "tracking_uri"]
