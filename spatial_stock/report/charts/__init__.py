"""Each function here makes one chart, or None if there is nothing to show."""
