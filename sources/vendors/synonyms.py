"""What people call our columns."""

_ISSUER = "issuer code|company id|firm id|gvkey|permno|lpermno|ticker|tic|symbol"
_ISSUER += "|ticker symbol|cik"

# Best first. A name with a question mark can mean something else too: it is read with a note that
# says how to change that. One that often does, such as a bond's "rating" (whose, and when?) or
# "YTM", is left to the setting `columns`. Vendors' own names are in their modules.
SYNONYMS = {
    "issuer_id": f"issuer|{_ISSUER}|isin|ric|id|company|firm|issuer name|company name|name"
    "|obligor name",
    "issuers.issuer_id": f"id|{_ISSUER}|isin|ric|issuer",
    "bonds.issuer_id": f"issuer|{_ISSUER}|company|issuer name|company name",
    "bond_id": "isin|cusip|bond|security id|issue id|id|figi|cusip id",
    "portfolio": "portfolio name|portfolio id|fund|fund name|account|book",
    "par_amount": "par|par value|face value|face amount|nominal|nominal amount|?notional|?quantity",
    "defaults.date": "default date|date of default|bankruptcy date|?filing date|?date filed"
    "|?event date",
    "date": "trade date|trading date|price date|observation date|as of date|as of|quote date"
    "|rating date|rating action date|effective date"
    "|datadate|day|dates|datetime|timestamp|time period|time|datum",
    "currency": "ccy|curr|crncy|cur|currency code|iso currency|curcd|reporting currency|währung"
    "|reported currency|bond currency|issue currency|denomination currency"
    "|quote currency|price currency|main currency",
    "name": "issuer name|company name|company|issuer|conm|long name",
    "country": "country code|iso3|iso2|iso|country iso|country name|domicile|country of domicile"
    "|economy|land",
    "sector": "industry|gics sector|industry sector|branche",
    "market": "market type",
    "index_id": "index|index name|index code",
    "market_index.index_id": "index|index name|index code|ticker|symbol|id|name|series",
    "issue_date": "issued|date of issue|issuance date|offering date|issue dt",
    "maturity_date": "maturity|matures|final maturity|redemption date|maturity dt|mty date|mty",
    "amount": "amount issued|amt issued|issue amount|issue size|offering amount|?offering amt"
    "|?face value|?face amount|?principal|?notional|?size",
    "coupon_pct": "coupon|cpn|coupon rate",
    "coupon_type": "cpn type|cpn typ",
    "bonds.yield_pct": "yield at issue|issue yield|offering yield|yield",
    "bonds.spread_bp": "spread at issue|issue spread|spread",
    "spread_benchmark": "benchmark",
    "rating_moodys": "moodys rating at issue|moodys|moody|moodys rating|moody rating|rating moody"
    "|moodys rtg|mdy rtg",
    "rating_sp": "sp rating at issue|sp|sp rating|snp|standard poors|standard and poors|sp rtg",
    "rating_fitch": "fitch rating at issue|fitch|fitch rating|fitch rtg",
    "coupon_frequency": "cpn freq|coupon freq|payment frequency|interest frequency|frequency"
    "|coupons per year|payments per year",
    "day_count": "day count basis|day count convention|day count fraction|dcc|?basis",
    "accrual_date": "dated date|interest accrual date|accrual start date|interest start date",
    "first_coupon_date": "first coupon|first cpn date|first interest date|first payment date"
    "|cpn first",
    "call_date": "first call date|first call|next call date|next call|par call date",
    "call_price": "first call price|next call price",
    "ex_dividend_days": "ex div days|ex coupon days",
    "is_puttable": "putable|is putable",
    "is_rule_144a": "144a|is 144a",
    "has_sinking_fund": "sinkable",
    "adj_close": "adjusted close|adj price|adjusted price|close adj|adj close price"
    "|adjusted closing price|total return index|px last|close/last",
    "market_cap": "market capitalization|market capitalisation|mkt cap|mcap|?market value"
    "|market value of equity",
    "close": "close price|closing price|unadjusted close|price|share price|last price|last",
    "shares": "shares outstanding|shares out|outstanding shares|number of shares|share count"
    "|common shares outstanding|ordinary shares number|total common shares outstanding",
    "period_end": "period end date|period ending|period ended|fiscal year end|fiscal period end"
    "|fiscal date ending|year end|fye|balance sheet date|end date|datadate|?report date|date"
    "|period|fiscal year|fyear|fy|year",
    "published_date": "publish date|publication date|published|filing date|filed|date filed"
    "|filling date",
    "period_months": "months|period length",
    "revenue": "revenues|total revenue|total revenues|sales|net sales|turnover|net revenue"
    "|net revenues|total net sales|sales/revenue|total net revenues|total net revenue|total sales"
    "|total operating revenues|operating revenues|net operating revenues|total sales and revenues"
    "|revenue from operations|group revenue",
    "ebit": "operating income|operating profit|operating income loss"
    "|earnings before interest and tax|earnings before interest and taxes"
    "|income from operations|income loss from operations|earnings from operations"
    "|profit from operations|operating earnings|operating loss income|operating profit loss",
    "depreciation_amortization": "depreciation and amortization|depreciation and amortisation"
    "|depreciation amortisation|d&a|dep amort|depreciation and amortization expense"
    "|depreciation depletion and amortization",
    "amortization": "amortisation|amortization of intangibles",
    "interest_expense": "interest expenses|total interest expense|interest and debt expense"
    "|interest expense net of capitalized interest|interest expense net of amounts capitalized"
    "|?interest|?finance costs|?finance cost|?finance expense|?finance expenses"
    "|?interest paid|?cash paid for interest|?interest expense net|?net interest expense"
    "|?finance costs net|?net finance costs|?net finance expense",
    "total_assets": "assets",
    "total_liabilities": "liabilities|total liabilities net minority interest",
    "current_assets": "total current assets",
    "current_liabilities": "total current liabilities",
    "book_equity": "shareholders equity|stockholders equity|total shareholders equity"
    "|total stockholders equity|total equity|book value of equity|equity|total shareholder equity"
    "|total shareowners equity|total common shareholders equity|total stockholders equity deficit"
    "|total shareholders equity deficit|total equity deficit",
    "retained_earnings": "retained earnings accumulated deficit|retained earnings deficit"
    "|accumulated earnings|reinvested earnings",
    "short_term_debt": "st debt|short term borrowings|?commercial paper",
    "long_term_debt": "lt debt|long term borrowings|non current debt"
    "|long term debt net of current portion|long term debt less current portion",
    "pension_deficit": "pension reserve|?pension liabilities",
    "lease_obligations": "?operating leases|operating lease obligations",
    "cash": "cash and equivalents|cash and cash equivalents|cash equivalents|cash cash equivalents"
    "|?cash and short term investments|?cash on hand",
    "operating_cash_flow": "cash flow from operations|cash from operations|cfo|ocf"
    "|net cash from operating activities|cash flow from operating activities"
    "|net cash provided by operating activities|net operating cash flow"
    "|cash from operating activities|net cash flow operating"
    "|net cash provided by used in operating activities|cash provided by operating activities"
    "|net cash used in provided by operating activities|cash generated by operating activities"
    "|net cash generated from operating activities|net cash flows from operating activities"
    "|net cash inflow from operating activities",
    "working_capital_change": "change in working capital|changes in working capital",
    "capex": "capital expenditure|capital expenditures"
    "|?purchases of property and equipment|?purchases of property plant and equipment"
    "|?purchase of property plant and equipment|?additions to property plant and equipment"
    "|?additions to property and equipment"
    "|?payments for acquisition of property plant and equipment",
    "dividends": "dividends paid|cash dividends paid|total dividends paid|cash dividends paid total"
    "|common dividends paid|total common and preferred stock dividends paid|?dividend payout"
    "|payment of dividends|dividends paid to shareholders|dividends paid on common stock"
    "|equity dividends paid|payments for dividends and dividend equivalents",
    "agency": "rating agency|rating agency name|agency name",
    "rating": "credit rating|issuer rating|long term rating",
    "level": "index level|adj close|adjusted close|close|index value|value|price|last|px last",
    "curve": "curve type|curve name|type",
    "tenor_years": "tenor|maturity years|maturity|term|years",
    "rate_pct": "rate|yield pct|yield|interest rate|value",
    "rating_class": "class|rating|rating bucket",
    "min_years": "from years|min maturity",
    "max_years": "to years|max maturity",
    "benchmark": "spread benchmark",
    "spread_bp": "spread|oas",
    "yield_pct": "yield|effective yield|ytm",
    "per_eur": "per euro|units per eur|rate per eur|eur rate",
    "regulatory_quality": "rq",
    "control_of_corruption": "cc|corruption control",
    "bid": "bid price|px bid",
    "ask": "ask price|offer|offer price|px ask",
    "price": "clean price|mid price|mid|last price|?close",
    "bond_quotes.yield_pct": "yield to worst|ytw|yield|?ytm|?yield to maturity|mid yield",
    "bond_quotes.spread_bp": "g spread|spread to government|spread to treasury|?spread|?oas",
    "settlement_date": "settle date|settlement|value date",
}
