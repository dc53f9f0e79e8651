"""Would an ordinary bus route do as well? Design one, and score it beside the flexible service.

`days` simulates the demand, and `stops` chooses the candidate stops. `design` runs `outline` and then `polish` for
each station. `blocking` gives the trips buses and drivers and scores them, `flexible` scores the flexible service on
the same days, and `comparison` and `files` write the results.
"""
