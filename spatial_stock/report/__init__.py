"""Reports and figures, made from a result's own files.

A chart is a table and some marks. The page draws it as SVG, a panel at a time, so that it costs
little and folds to the width of a phone; matplotlib draws the same marks for a paper.
"""
