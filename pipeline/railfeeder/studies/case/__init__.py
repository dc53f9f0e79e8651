"""The business case: a year's trips, cost and subsidy, what moves them, and who gains. See docs/case.md.

`levels` holds the quick plans of each kind of day at several demands. `year` works a year out from them by arithmetic,
for any fare or assumption. `people` says who gains, and `build` and `files` make the page and the tables.
"""
