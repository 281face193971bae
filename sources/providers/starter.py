"""Settings with which `pull` and `run` rate US companies from free sources."""

import json
import re

from notchwork.settings.errors import SettingsError

_TICKER = re.compile(r"[A-Z][A-Z0-9]{0,6}(-[A-Z]{1,3})?")


def settings_for_tickers(tickers: list[str], contact: str | None) -> str:
    """TOML text with a table for each source. Tickers may be joined by commas or spaces."""
    # The SEC and Yahoo both write Berkshire's class B as BRK-B.
    words = re.sub(r"[./]", "-", " ".join(tickers).upper()).replace(",", " ").split()
    if wrong := [word for word in words if not _TICKER.fullmatch(word)]:
        raise SettingsError(f"{wrong[0]} is no US ticker. Give tickers such as AAPL or BRK-B.")
    if not words:
        raise SettingsError("No ticker is given. Give some, such as AAPL MSFT.")
    listed = json.dumps(list(dict.fromkeys(words)))
    if contact:
        contact_line = f"contact = {json.dumps(' '.join(contact.split()), ensure_ascii=False)}"
    else:
        contact_line = '# contact = "Your Name you@example.com"'
    return f"""\
# Issuers, statements and share counts. The SEC requires a contact: give it here, or in the
# environment variable SEC_CONTACT.
[pull.sec]
{contact_line}
tickers = {listed}

# Prices and the market index. This needs the yfinance package.
[pull.yahoo]
tickers = {listed}
indices = ["SPY"]

# The Treasury curve and index spreads.
[pull.fred]

# The dollar against the euro, in which the scorecard measures size.
[pull.ecb]
currencies = ["USD"]
curve_years = []
"""
