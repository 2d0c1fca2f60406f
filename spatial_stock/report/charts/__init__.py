"""Each function here makes one chart, which is None or has no panel if there is nothing to show."""
