"""Removing old reports, for homes that ask for it. The store and the ledger are never touched."""

from datetime import date, timedelta
from pathlib import Path

from .folders import discard
from .ledger import Ledger
from .saved_reports import open_report, report_days


def thin_reports(home: Path, day: date, keep_days: int) -> list[date]:
    """Remove the reports more than `keep_days` before `day`, and return their dates.

    Each month's last report stays. So does a folder that holds anything but volar's own files.
    """
    days = report_days(home / "reports")
    # The ledger's dates are those of prices, so a mistyped --as-of cannot age every report.
    day = min([day, *Ledger(home).days_before(date.max, 1)])
    month_ends = {(each.year, each.month): each for each in days}.values()
    removed = []
    for old in days:
        if day - old > timedelta(keep_days) and old not in month_ends:
            report = open_report(home / "reports", old)
            if report and report.holds_only_its_own_files():
                discard(report.folder, home)
                removed.append(old)
    return removed
