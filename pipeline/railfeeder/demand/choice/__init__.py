"""Who would choose the feeder. docs/choice.md describes the model.

`population` says who lives where and travels by train, `access` how each home can reach a station, and `logit` which
way its people take. `market` puts the three together. The package `forecast` then makes demand and plan agree.
"""
