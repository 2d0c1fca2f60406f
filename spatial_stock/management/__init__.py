"""From a posterior to advice: reference points, projections and management procedures.

All of it runs in NumPy, through the step function of the history. A *draw* is one set of
parameter values; a *run* is one future of one draw.
"""
