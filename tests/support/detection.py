"""Score the trips found in simulated records against the true ones."""

import pandas as pd

from railfeeder.common.clock import parse_clock
from railfeeder.io.stored import Tally
from railfeeder.phones.split import Records
from railfeeder.phones.trips import average_day, find_trips


def score(simulation, sites, timetable, detection):
    """Return the share of true trips found, of finds that are true, and of true finds put on the right train."""
    rows = simulation.records.merge(simulation.towers, how="left")
    device = rows.device.cat.codes.to_numpy("int64")
    records = Records(device, rows.time.to_numpy(float), rows.lon.to_numpy(), rows.lat.to_numpy())
    seen = find_trips([records], sites, timetable, detection, Tally(what=""))
    found, _ = average_day(seen, sites, timetable, Tally(what=""))
    truth = simulation.true_trips
    train_s = pd.Series(truth.train.map(parse_clock).to_numpy(), rows.device.cat.categories.get_indexer(truth.device))
    true_weight = found[found.device.isin(train_s.index)].groupby("device").weight.sum().clip(upper=1).sum()
    right_weight = found.weight[found.train_s == found.device.map(train_s)].sum()
    return true_weight / len(truth), true_weight / found.weight.sum(), right_weight / true_weight
