"""marts.alerts: the rules that raise an alert, and what each says."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from notchwork.settings.alerts import AlertSettings
from notchwork.transforms.alerts.causes import Models, with_cause
from notchwork.transforms.alerts.comparison import (
    Snapshot,
    alerts_of,
    before,
    day_text,
    side_by_side,
)
from notchwork.transforms.alerts.recent_runs import before_gaps, was_lately_speculative
from notchwork.transforms.bonds.terms import is_near_redemption
from notchwork.transforms.common.columns import AGENCY_NOTCHES
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE
from notchwork.warehouse.declarations.marts.alerts import ALERTS, KINDS
from notchwork.warehouse.declarations.marts.measures import STATUSES
from notchwork.warehouse.declarations.quotes import MISSCALED

DOUBT_COLUMNS = ("rule", "issuer_id", "bond_id", "first_date", "message")
"""The columns of quality.doubted_inputs that give a new warning its words."""

_IS_ALIVE = ~pl.col("is_defaulted").fill_null(False)


def list_alerts(
    now: Snapshot,
    last: Snapshot,
    recent: pl.DataFrame,
    models: Models,
    doubts: pl.DataFrame,
    settings: AlertSettings,
) -> pl.DataFrame:
    """News comes first, the most serious kind first, and the largest change first within a kind.

    `recent` has the rows of `RECENT`.
    """
    issuers = side_by_side(now.issuers, last.issuers, "issuer_id")
    bonds = side_by_side(now.bonds, last.bonds, "bond_id").with_columns(
        data_warnings=_joined("data_warnings", "quote_warning"),
        data_warnings_before=_joined("data_warnings_before", "quote_warning_before"),
    )
    # A bond that takes its issuer's rating would only repeat the issuer's alert.
    rated_bonds = bonds.filter(_IS_ALIVE, agency_source="quote")
    returned = side_by_side(now.issuers, before_gaps(recent, last), "issuer_id")
    gone = last.issuers.join(now.issuers, on="issuer_id", how="anti")
    found = pl.concat(
        [
            _defaults(issuers, last),
            _agency_downgrades(issuers.filter(_IS_ALIVE), "The agency rating", settings),
            _agency_downgrades(rated_bonds, "The bond's agency rating", settings),
            _calibrated_downgrades(
                issuers.filter(_IS_ALIVE),
                last,
                was_lately_speculative(recent, now.as_of),
                models,
                settings,
            ),
            _pd_jumps(with_cause(issuers.filter(_has_pd_risen(settings)), "pd_1y", models)),
            *_across_gaps(returned, last, settings),
            _spread_jumps(bonds.filter(_IS_ALIVE), settings),
            _lost_ratings(issuers.filter(_IS_ALIVE)),
            _lost_issuers(gone.filter(_IS_ALIVE)),
            *_new_warnings(issuers, bonds, doubts, now.as_of, last, models),
        ]
    )
    if now.as_of < last.as_of:
        note = " This run is as of an earlier date than the last one."
        found = found.with_columns(pl.col("message") + note, cause=pl.lit("earlier_date"))
    elif last.is_back_dated:
        note = " A recent run went back in time, so this may have been known before it."
        found = found.with_columns(pl.col("message") + note)
    seriousness = pl.col("kind").cast(pl.Enum(list(KINDS)))
    names = pl.concat([now.issuers, gone]).select("issuer_id", "issuer_name")
    ordered = found.join(names, on="issuer_id", how="left").sort(
        pl.col("cause") != "new_data",
        "is_slight",
        seriousness,
        pl.col("measure") != "agency_rating",
        -pl.col("size"),
        "issuer_id",
        "bond_id",
        "measure",
        "message",
    )
    return ALERTS.conform(
        ordered.with_row_index("rank", 1).with_columns(
            as_of_date=pl.lit(now.as_of), previous_as_of_date=pl.lit(last.as_of)
        )
    )


def _joined(*names: str) -> pl.Expr:
    return pl.concat_str(names, separator=", ", ignore_nulls=True).replace("", None)


def _defaults(issuers: pl.DataFrame, last: Snapshot) -> pl.DataFrame:
    """A default since the last as-of date, or an earlier one that still holds and was unknown."""
    day = pl.col("default_date")
    was_unknown = pl.col("is_defaulted") & ~before("is_defaulted")
    new = issuers.filter((day > last.as_of) | was_unknown)
    message = pl.concat_str(
        pl.format("The issuer defaulted on {}.", day_text(day)),
        pl.format(" In the last run its calibrated rating was {}", before("calibrated_rating"))
        + pl.format(" and its default probability {}", _percent(before("pd_1y"))).fill_null("")
        + ".",
        ignore_nulls=True,
    )
    return alerts_of(new, "default", "default_date", message, size=day.cast(pl.Int32))


def _leaves_investment_grade(model: str) -> pl.Expr:
    notch = f"{model}_notch"
    return (before(notch) <= LAST_INVESTMENT_GRADE) & (pl.col(notch) > LAST_INVESTMENT_GRADE)


def _has_fallen(model: str, settings: AlertSettings) -> pl.Expr:
    notches = pl.col(f"{model}_notch") - before(f"{model}_notch")
    return (notches >= settings.downgrade_notches) | _leaves_investment_grade(model)


def _downgrades(fallen: pl.DataFrame, model: str, subject: str) -> pl.DataFrame:
    rating, notch, leaves = f"{model}_rating", f"{model}_notch", _leaves_investment_grade(model)
    message = pl.format(
        f"{subject} fell from {{}} to {{}}{{}}.",
        before(rating),
        rating,
        pl.when(leaves).then(pl.lit(", out of investment grade")).otherwise(pl.lit("")),
    )
    kind = pl.when(leaves).then(pl.lit("left_investment_grade")).otherwise(pl.lit("downgrade"))
    return alerts_of(fallen, kind, rating, message, (before(notch), pl.col(notch)))


def _agency_downgrades(rows: pl.DataFrame, subject: str, settings: AlertSettings) -> pl.DataFrame:
    is_cut = pl.any_horizontal((pl.col(n) > before(n)).fill_null(False) for n in AGENCY_NOTCHES)
    note = "No agency cut its rating: the mean changed because one was added or dropped out."
    reason: pl.Expr = pl.when(~is_cut).then(pl.lit(note))
    if "agency_source" in rows:
        note = "Until now it had its issuer's rating, and now it has its own."
        reason = pl.when(before("agency_source") != "quote").then(pl.lit(note)).otherwise(reason)
    fallen = rows.filter(_has_fallen("agency", settings)).with_columns(
        cause=pl.when(reason.is_null()).then(pl.lit("new_data")).otherwise(pl.lit("missing_data")),
        note=reason,
    )
    return _downgrades(fallen, "agency", subject)


def _calibrated_downgrades(
    issuers: pl.DataFrame,
    last: Snapshot,
    was_speculative: pl.Expr,
    models: Models,
    settings: AlertSettings,
) -> pl.DataFrame:
    is_slight = pl.col("calibrated_score") - before("calibrated_score") < 0.5
    # A score on the edge of investment grade crosses it every few days.
    is_repeat = is_slight & _leaves_investment_grade("calibrated") & was_speculative
    fallen = issuers.filter(_has_fallen("calibrated", settings)).remove(is_repeat)
    if last.is_of_first_release:
        note = "The last run's rating came from an earlier release's model, which may explain this."
        fallen = fallen.with_columns(cause=pl.lit("new_model"), note=pl.lit(note))
    elif fallen.height:
        rounding = pl.lit("Before rounding, it moved by less than half a notch.")
        fallen = with_cause(fallen, "calibrated_score", models).with_columns(
            note=pl.coalesce("note", pl.when(is_slight).then(rounding)), is_slight=is_slight
        )
    return _downgrades(fallen, "calibrated", "The calibrated rating")


def _percent(share: pl.Expr) -> pl.Expr:
    points = 100 * share
    rounded = pl.when(points < 1).then(points.round(2)).otherwise(points.round(1))
    return pl.when(points < 0.01).then(pl.lit("under 0.01%")).otherwise(pl.format("{}%", rounded))


def _has_pd_risen(settings: AlertSettings) -> pl.Expr:
    then, now = before("pd_1y"), pl.col("pd_1y")
    return (now >= settings.pd_factor * then) & (now - then >= settings.pd_rise)


def _pd_jumps(risen: pl.DataFrame) -> pl.DataFrame:
    then, now = before("pd_1y"), pl.col("pd_1y")
    message = pl.format(
        "The one-year default probability rose from {} to {}.", _percent(then), _percent(now)
    )
    return alerts_of(risen, "pd_jump", "pd_1y", message, (then, now))


def _across_gaps(
    issuers: pl.DataFrame, last: Snapshot, settings: AlertSettings
) -> Iterator[pl.DataFrame]:
    """Changes since an earlier run, in what the last one lacked. Its models' inputs are gone."""
    unannounced = issuers.filter(pl.col("default_date") <= last.as_of)
    yield _defaults(
        unannounced.with_columns(calibrated_rating_before=pl.lit(None, pl.String)), last
    )
    note = "The last run had no such figure, so it is compared with an earlier run's."
    alive = issuers.filter(_IS_ALIVE).with_columns(note=pl.lit(note))
    yield _downgrades(alive.filter(_has_fallen("agency", settings)), "agency", "The agency rating")
    modelled = alive.with_columns(cause=pl.lit("missing_data"))
    fallen = modelled.filter(_has_fallen("calibrated", settings))
    yield _downgrades(fallen, "calibrated", "The calibrated rating")
    yield _pd_jumps(modelled.filter(_has_pd_risen(settings)))


def _spread_jumps(bonds: pl.DataFrame, settings: AlertSettings) -> pl.DataFrame:
    """Over government, unless only the spread over swap is known in both runs."""
    government, swap = "spread_government_bp", "spread_swap_bp"
    by_government = pl.when((pl.col(government) - before(government)).is_not_null())
    curve = by_government.then(pl.lit("government")).otherwise(pl.lit("swap"))
    then = by_government.then(before(government)).otherwise(before(swap))
    now = by_government.then(government).otherwise(swap)
    widened = bonds.filter(
        now - then >= settings.spread_rise_bp,
        now - then >= settings.spread_rise_share * then,
        ~is_near_redemption(),
        ~is_near_redemption(before),
        # A price that stays in another unit would be set against the same earlier one each day.
        ~(
            pl.col("quote_warning").is_in(MISSCALED) & before("quote_warning").is_in(MISSCALED)
        ).fill_null(False),
    )
    when = (
        pl.when(pl.col("date") == before("date"))
        .then(pl.lit("on the same day's quote, so the quote, the terms or the curve changed"))
        .otherwise(pl.format("since the quote of {}", day_text(before("date"))))
    )
    message = pl.format(
        "The spread over {} widened from {} to {} bp {}.",
        curve,
        *(spread.round().cast(pl.Int64, strict=False) for spread in (then, now)),
        when,
    )
    return alerts_of(widened, "spread_jump", pl.format("spread_{}_bp", curve), message, (then, now))


def _lost_ratings(issuers: pl.DataFrame) -> pl.DataFrame:
    notch = "calibrated_notch"
    reasons = STATUSES | {"missing_input": "Its prices and statements are missing or too old."}
    lost = issuers.filter(before(notch).is_not_null(), pl.col(notch).is_null()).with_columns(
        cause=pl.lit("missing_data"),
        note=pl.col("calibrated_status").replace_strict(
            reasons, default=None, return_dtype=pl.String
        ),
    )
    message = pl.format(
        "There is no calibrated rating any more; it was {}.", before("calibrated_rating")
    )
    values = (before(notch), pl.col(notch))
    return alerts_of(lost, "rating_lost", "calibrated_rating", message, values, before(notch))


def _lost_issuers(gone: pl.DataFrame) -> pl.DataFrame:
    """`gone` has the last run's rows. Nothing else would tell that an issuer is watched no more."""
    notch = pl.col("calibrated_notch")
    lost = gone.filter(notch.is_not_null()).with_columns(
        cause=pl.lit("missing_data"), data_warnings=pl.lit(None, pl.String)
    )
    message = pl.format(
        "The issuer was removed or rejected, or has a new id. Its calibrated rating was {}.",
        "calibrated_rating",
    )
    values = (notch, pl.lit(None))
    return alerts_of(lost, "rating_lost", "calibrated_rating", message, values, notch)


def _new_rules(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each `rule` among the warnings that the last run did not have."""
    now, then = (
        column.str.split(", ") for column in (pl.col("data_warnings"), before("data_warnings"))
    )
    warned = rows.filter(pl.col("data_warnings").is_not_null())
    new = warned.select(
        pl.col("^(issuer_id|bond_id|data_warnings)$"),
        rule=now.list.set_difference(then.fill_null(pl.lit([], pl.List(pl.String)))),
    )
    return new.filter(pl.col("rule").list.len() > 0).explode("rule")


def _new_warnings(
    issuers: pl.DataFrame,
    bonds: pl.DataFrame,
    doubts: pl.DataFrame,
    as_of: date,
    last: Snapshot,
    models: Models,
) -> Iterator[pl.DataFrame]:
    """A bond carries its issuer's warnings, which are raised for the issuer alone."""
    issuers_rules = issuers.select("issuer_id", rule=pl.col("data_warnings").str.split(", "))
    of_bonds = _new_rules(bonds).join(
        issuers_rules.explode("rule"), on=["issuer_id", "rule"], how="anti"
    )
    latest_first = (
        doubts.filter((pl.col("first_date") <= as_of).fill_null(True))
        .with_columns(pl.col("rule").cast(pl.String))
        .sort("first_date", "message", descending=True, nulls_last=True)
    )
    for new, key in ((_new_rules(issuers), "issuer_id"), (of_bonds, "bond_id")):
        own = latest_first.unique([key, "rule"], keep="first").select(key, "rule", "message")
        new = new.join(own, on=[key, "rule"], how="left")
        if last.is_of_first_release:
            note = "The last run's release kept no such record, so the warning may not be new."
            new = new.with_columns(cause=pl.lit("new_model"), note=pl.lit(note))
        elif models.has_new_limits:
            note = "The limits of the warnings changed since the last run, which may explain this."
            new = new.with_columns(cause=pl.lit("new_model"), note=pl.lit(note))
        # A warning on a curve or an index names no issuer, and one on a quote may have no message.
        detail = pl.coalesce("message", pl.format("{}.", pl.col("rule").str.replace_all("_", " ")))
        yield alerts_of(new, "data_warning", "data_warnings", "New data warning: " + detail)
