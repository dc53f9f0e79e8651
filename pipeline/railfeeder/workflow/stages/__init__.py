"""What each rule of the workflow runs: read its files, call the library, write its files.

A stage is the module with its rule's name. It has a `Settings` model, and a function `run(settings, job)` that returns
a line on what it did. `runner` calls that function. `job`, `railway`, `calendar`, `catchments`, `planner`, `instance`
and `feeds` hold the parts that stages are built from.
"""
