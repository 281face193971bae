"""Every vendor's layouts. To add a vendor, write its module and list it here."""

from notchwork.sources.vendors import rating_histories
from notchwork.sources.vendors.commercial import (
    alpha_vantage,
    bloomberg,
    compustat,
    crsp,
    funds,
    mergent,
    price_pages,
    refinitiv,
    simfin,
    web_pages,
    yahoo,
)
from notchwork.sources.vendors.layout import PERIOD_KIND, DatasetFields, Layout
from notchwork.sources.vendors.official import ecb, federal_reserve, fred, us_treasury, world_bank

# The first that fits is taken.
LAYOUTS = (
    *ecb.LAYOUTS,
    *world_bank.LAYOUTS,
    *us_treasury.LAYOUTS,
    federal_reserve.LAYOUT,
    *alpha_vantage.LAYOUTS,
    *crsp.LAYOUTS,
    *compustat.LAYOUTS,
    *simfin.LAYOUTS,
    *yahoo.LAYOUTS,
    *web_pages.LAYOUTS,
    *price_pages.LAYOUTS,
    *mergent.LAYOUTS,
    *bloomberg.LAYOUTS,
    *refinitiv.LAYOUTS,
    *funds.LAYOUTS,
    *rating_histories.LAYOUTS,
    fred.FRED,
)

SEC_FACTS = Layout(
    "SEC companyfacts",
    {"statements": DatasetFields(uses_synonyms=True, constants={PERIOD_KIND: "year"})},
    note="Years, quarters and restatements, each from its filing date. Shares are not adjusted "
    "for later splits or for depositary receipts",
)
"""The reply is recognised as JSON, and `vendors/sec` turns it into a table in our own columns."""
