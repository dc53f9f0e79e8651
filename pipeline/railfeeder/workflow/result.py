"""An output folder, as a notebook sees it."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from railfeeder.io.files import read_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(dict[str, Any]):
    """The content of an output folder's `summary.json`, with the folder's tables, layers and map.

    Tables and layers are read when they are first asked for, and then kept. So ask before the folder is run again, or
    give each run its own `output`.

    Attributes:
        folder: The output folder.

    Example:
        >>> result = railfeeder.Result("outputs/monday")
        >>> result["cost"], result.tables["riders"].head(), result.layers["routes"].crs
        >>> result.map().savefig("monday.png")
    """

    def __init__(self, folder: str | Path) -> None:
        """Open the output folder of a run or a replan, or raise InputError if it has no summary."""
        self.folder = Path(folder).absolute()
        super().__init__(read_json(self.folder / "summary.json"))

    @cached_property
    def tables(self) -> dict[str, Any]:
        """A pandas DataFrame for each table, by its file's name: `riders`, `timetable`, `studies/sweep` and so on."""
        from railfeeder.export.reading import read_written_table

        paths = sorted([*self.folder.glob("*.csv"), *self.folder.glob("studies/*.csv")])
        return {path.relative_to(self.folder).with_suffix("").as_posix(): read_written_table(path) for path in paths}

    @cached_property
    def layers(self) -> dict[str, Any]:
        """A GeoDataFrame in WGS 84 for each layer of `plan.gpkg`: `routes`, `stops`, `demand`, `roads` and so on."""
        from railfeeder.export.reading import read_written_layers

        return read_written_layers(self.folder / "plan.gpkg")

    def map(self) -> "Figure":
        """Draw the routes, stops and riders over the streets.

        Returns:
            A Matplotlib figure. It shows where riders live, so it is not for publishing.
        """
        from railfeeder.export.plan_map import draw_layers

        return draw_layers(self.layers, self["name"], self["rider_label"])
