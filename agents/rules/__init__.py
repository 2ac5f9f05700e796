"""One file per stage: the rule for one animal, and the loop that runs it over rows.

The compiled driver gives a loop the whole herd. A ``Deer`` gives it its own row alone.
"""
