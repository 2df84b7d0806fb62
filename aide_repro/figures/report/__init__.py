"""The report: one page that works offline."""

from aide_repro.figures.report.page import Shown, write_report

__all__ = ["Shown", "write_report"]
