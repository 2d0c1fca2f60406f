"""Population dynamics as pure array code. Arrays are `[node, age, ..., draw]`.

Any axis but those of the numbers themselves may have length 1. The records here also serve as
plans, with a term in the place of each array, until the parameters are known.
"""
