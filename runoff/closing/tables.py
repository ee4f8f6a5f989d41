"""The result tables that lead on from the earlier closes are made here, once the headline is known."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from runoff.booking.component_choices import Company
from runoff.closing import changes, development, ledger
from runoff.closing.accounts import accounted
from runoff.closing.close import Close
from runoff.closing.history import read_history

COLUMNS = {"ledger": ledger.COLUMNS, "development": development.COLUMNS, "since_close": changes.SINCE_CLOSE_COLUMNS}


def closing_tables(
    tables: Mapping[str, pd.DataFrame], closes: Sequence[Close], company: Company, folder: Path
) -> dict[str, pd.DataFrame]:
    """Give `ledger`, `development` and `since_close`. They are empty in a study, which has no balances.

    Args:
        tables: Today's results.
        closes: The earlier ones, oldest first.
        company: What the selections say of it.
        folder: Where the file of its history is looked for.
    """
    made = {name: pd.DataFrame(columns=columns) for name, columns in COLUMNS.items()}
    balances = tables["balances"]
    if balances.empty:
        return made
    history = read_history(folder / company.history.file, accounted(balances)) if company.history else None
    changed = None
    if closes:
        last = closes[-1]
        changed = changes.changes(last.table("balances"), balances, tables["movement"], last.record.valuation_months)
        made["since_close"] = changes.since_close(changed, tables["movement"], last.record.valuation)
    made["development"] = development.development(balances, made["since_close"], closes, history)
    if tables["headline"]["ultimate"].notna().all():  # a ledger that lacked a line would release its whole reserve
        made["ledger"] = ledger.ledger(tables, changed, closes, company)
    return made
