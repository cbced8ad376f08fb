"""The HTML report. Python works out every figure; the page's scripts only draw them."""

from multinet.report.run import result_page
from multinet.report.sweep import sweep_page

__all__ = ["result_page", "sweep_page"]
