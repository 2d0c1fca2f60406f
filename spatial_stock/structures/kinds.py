"""The kinds of stock structure."""

MIXED, LOCAL, AREAS_AS_FLEETS = "mixed", "local-recruitment", "areas-as-fleets"
SEPARATE, EXCHANGING, HOMING = PARTED = ("separate", "exchanging", "homing")
MEANINGS = {
    MIXED: "One stock with shared year classes",
    LOCAL: "One stock whose areas have correlated year classes of their own",
    AREAS_AS_FLEETS: "One pool that each area sees through its own selectivity and catchability",
    SEPARATE: "Stocks that exchange no fish",
    EXCHANGING: "Stocks that exchange fish at an estimated rate",
    HOMING: "Stocks that share feeding areas and spawn only at home",
}
EXCHANGE_RATE = "exchange_rate"
"""The derived quantity that says, by area, what share of the fish crosses a boundary in a year."""
