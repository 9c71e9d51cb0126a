"""The desk page as an Excel workbook (docs/page.md)."""

from ..page.render import WORKBOOK
from .sheets import workbook

__all__ = ["WORKBOOK", "workbook"]
