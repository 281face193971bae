"""The ECB: daily reference rates against the euro, and the AAA government curve as par yields."""

from datetime import date, timedelta
from functools import partial

import polars as pl

from notchwork.settings.pull import EcbSettings
from notchwork.sources.providers.errors import PullError, TransientError
from notchwork.sources.providers.job import Job
from notchwork.sources.providers.storage.observations import dated_rows
from notchwork.sources.providers.storage.store import Store
from notchwork.sources.providers.transport.client import NotFoundError, Reply
from notchwork.sources.vendors.series import ECB_CURVE_KEY, ECB_FX_KEY, Series, ecb_series
from notchwork.sources.vendors.spot_curves import par_yields

_SPOT = "continuous_spot_pct"
"""The rate as the ECB gives it, stored beside the par yield so that none is converted twice."""
_TENORS = range(1, 31)
_LONGEST_PAUSE = timedelta(days=7)
"""No daily series of the ECB goes longer without a row."""


def pull_ecb(job: Job, source: EcbSettings) -> None:
    client, start = job.client(source.requests_per_second), job.settings.pull.start
    keys = {code: ECB_FX_KEY.format(currency=code) for code in source.currencies if code != "EUR"}
    keys |= {f"{years}Y": ECB_CURVE_KEY.format(tenor=f"{years}Y") for years in source.curve_years}
    spot_rates: dict[str, pl.DataFrame] = {}

    def pull(name: str) -> None:
        key = keys[name]
        if (series := ecb_series(key)) is None:
            raise PullError("It is no currency code. Give three letters, such as USD.")
        url = f"{source.url.rstrip('/')}/service/data/{key.replace('.', '/', 1)}"
        query = {"format": "csvdata", "detail": "dataonly", "startPeriod": start.isoformat()}
        try:
            rows = client.get(url, partial(_rows, key, series), query, may_be_empty=True)
        except NotFoundError:
            # The ECB has also used 404 for a period without rows.
            if date.today() - start > _LONGEST_PAUSE:
                raise PullError(
                    f"The ECB has no series {key} with rows since {start} (status 404). Remove it "
                    "from [pull.ecb] or, if every series fails, check pull.ecb.url."
                ) from None
            rows = pl.DataFrame()
        if rows.is_empty():
            job.notes.append(f"{name} has no rows since {start}.")
        elif series.dataset == "rates":
            spot_rates[f"ecb_{name}"] = rows
        else:
            job.store.add(series.dataset, f"ecb_{name}", rows)

    job.each(keys, pull)
    days = _store_curve(job.store, spot_rates).group_by("date").agg(pl.min("tenor_years"))
    if spot_rates and (lacking := days.filter(pl.col("tenor_years") > 2)).height:
        day, shortest = lacking.sort("date").row(-1)
        job.notes.append(
            f"Par yields take the curve to be flat below {shortest:.0f} years on {day}, and lack "
            f"short tenors on {lacking.height:,} of {days.height:,} days. They can be wrong by "
            "many basis points. Pull again, or add shorter tenors to pull.ecb.curve_years."
        )


def _rows(key: str, series: Series, reply: Reply) -> pl.DataFrame:
    if reply.is_empty:
        return pl.DataFrame()
    table = reply.csv()
    if (table["KEY"] != key).any():
        raise TransientError(f"The reply holds another series than {key}.")
    return dated_rows(series, table["TIME_PERIOD"], table["OBS_VALUE"])


def _store_curve(store: Store, new: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """Converts the new and the stored spot rates together, and returns them."""
    frames = []
    for stem in (f"ecb_{years}Y" for years in _TENORS):
        stored = store.stored("rates", stem)
        # In a row without that column, an earlier release stored the spot rate unconverted.
        if _SPOT in stored:
            kept = pl.col(_SPOT).cast(pl.Float64, strict=False)
            stored = stored.with_columns(rate_pct=pl.coalesce(kept, "rate_pct")).drop(_SPOT)
        both = pl.concat([stored, new.get(stem, stored.clear())], how="diagonal_relaxed")
        frames.append(both.unique("date", keep="last").with_columns(stem=pl.lit(stem)))
    spot = pl.concat(frames, how="diagonal_relaxed").with_columns(pl.col("rate_pct").alias(_SPOT))
    for (name,), rows in par_yields(spot).group_by("stem", maintain_order=True):
        store.add("rates", str(name), rows.drop("stem"))
    return spot
