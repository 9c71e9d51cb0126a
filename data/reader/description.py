"""The line that tells a user how a table was read."""

from collections.abc import Sequence

from .columns.action_columns import names_contracts
from .columns.plan import Plan
from .columns.price_columns import Series
from .formats.tables import Table

_ACTIONS = {"adjusted": "total returns", "dividend": "dividends", "split": "splits"}


def describe(
    table: Table, plan: Plan, series: Series, content: str, remarks: Sequence[str], zone: str = ""
) -> str:
    label, time = table.label, plan.series[0][1]
    if series.content == "daily":
        names = {"close": "ret"}
        values = ", ".join(
            f"{names.get(n, n)} from {label(p[0])}" for n, p in series.fields.items()
        )
    elif len(plan.series) > 1:
        values = f"prices of {len(plan.series)} tickers side by side"
    else:
        sides = [label(place) for place in series.fields["close"]]
        values = f"price from {'the middle of ' * (len(sides) > 1)}{' and '.join(sides)}"
    others = {_ACTIONS[name]: place for name, place in series.actions.items()} | {
        "ticker": plan.ticker_column,
        "rolls": plan.contract_column,
        "best quotes over the venues": plan.venue_column,
    }
    parts = [
        table.format + (", decimal commas" if plan.decimal == "," else ""),
        content,
        f"{'date' if plan.daily else 'time'} from {time.description}{zone and f' in {zone}'}",
        values,
        *(f"{what} from {label(place)}" for what, place in others.items() if place is not None),
        "--ticker-column none joins the contracts" * names_contracts(table, plan.ticker_column),
        *remarks,
    ]
    return "; ".join(filter(None, parts))
