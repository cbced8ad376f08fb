"""The HTML report. Python works out every figure; the page's scripts only draw them."""

from multinet.report.sweep import sweep_page

__all__ = ["sweep_page"]
