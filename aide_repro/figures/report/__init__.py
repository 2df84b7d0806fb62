"""The report: one page that works offline."""

from aide_repro.figures.report.page import Report, Shown

__all__ = ["Report", "Shown"]
