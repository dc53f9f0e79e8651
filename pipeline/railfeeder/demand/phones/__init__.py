"""Phone records in; stays, and trips to the station, out. Everything here is about single devices, so none is kept."""
