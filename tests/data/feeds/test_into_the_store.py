"""Each feed's batches, night after night, through the store."""

from datetime import timedelta

import pandas as pd
from feed_cases import NOW, fetch, utc
from store_cases import assert_same_figures

from volar.data.store import Store


def test_a_refresh_with_a_correction_equals_a_rebuild(server, tmp_path):
    store, rebuilt = Store(tmp_path / "nightly"), Store(tmp_path / "rebuilt")
    mid_session = utc("2025-03-11 17:00")
    [first] = store.ingest(fetch(server, end=mid_session), now=mid_session)
    assert first.unfinished
    before = store.history("TICKER").days

    close = store.intraday_prices("TICKER", days=1).set_index("time")["price"]
    server.correct("ABC", close.index[20], close=round(close.iloc[20] + 0.25, 2))
    start = store.info("TICKER").last_time - timedelta(days=5)
    [second] = store.ingest(fetch(server, start=start), now=NOW)
    assert (second.new_rows, second.corrected_rows) == (2 * 78, 1)

    rebuilt.ingest(fetch(server), now=NOW)
    after = store.history("TICKER")
    assert after.days["rv"][pd.Timestamp("2025-03-10")] != before["rv"].iloc[-1]
    assert store.info("TICKER") == rebuilt.info("TICKER")
    assert_same_figures(after, rebuilt.history("TICKER"))
