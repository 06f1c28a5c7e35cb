"""The results of a comparison: its tables, with their scoreboard and chart."""

from __future__ import annotations

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.console import for_console
from ..support.errors import InputError
from ..support.storage import PathLike
from .folder import ResultFolder
from .run_tables import RunTables
from .scoreboard import scoreboards
from .tables import Table, for_notebook

if TYPE_CHECKING:
    from ..drawing.canvas import Figure


class Results(RunTables):
    """What `compare` returns. `summary`, `runs`, `trips` and `stations` are DataFrames.

    `folder` is where the files lie, and `failures` lists the runs that did not finish. A copy or
    a pickle holds its runs itself, and needs no folder.
    """

    def plot(self) -> Figure:
        """Return a matplotlib figure of each agent's cumulative regret."""
        from .plots import regret_figure

        if self.summary.empty:
            raise InputError("There is nothing to plot, as no run finished.")
        return regret_figure({self.env: self})

    @cached_property
    def ways_of_seeing(self) -> dict[str, str]:
        """For each agent that saw the hidden world, how it did in the first such run."""
        ways: dict[str, str] = {}
        for row in self.summary.to_dict("records"):
            if row["saw_world"]:
                runs = (finished.run for finished in self.finished(row["agent"]))
                ways[row["agent"]] = next(run.saw_world for run in runs if run.saw_world)
        return ways

    def scoreboards(self, timed: bool = False, named: bool = True) -> list[Table]:
        """Return the scoreboard, and that of the final policies if there is one.

        Args:
            timed: Add the wall times.
            named: Name the environment in the titles.

        Returns:
            The tables, with their notes.
        """
        notes = [
            f"{agent} saw the hidden world: it {how}." for agent, how in self.ways_of_seeing.items()
        ]
        for agent in self.manifest.get("not_reproducible", ()):
            if agent in self.agents:
                notes.append(f"{agent} is not reproducible: two drives with one seed differ.")
        beforehand = self.manifest.get("trained_beforehand")
        if beforehand:
            notes.append(f"Trained beforehand, which is not counted: {', '.join(beforehand)}.")
        notes += self.manifest.get("borrowed_names", ())
        wrappers = self.manifest["settings"].get("wrappers")
        if wrappers:
            notes.append(f"Every agent drove under these wrappers: {', '.join(wrappers)}.")
        return scoreboards(self.summary, self.runs if timed else None, notes + self.remarks, named)

    def to_markdown(self) -> str:
        """Return the scoreboards as Markdown."""
        return for_console("\n".join(table.to_markdown() for table in self.scoreboards()))

    def to_latex(self) -> str:
        """Return the scoreboards as LaTeX."""
        return "\n".join(table.to_latex() for table in self.scoreboards())

    def _why_missing(self) -> list[str]:
        """Say why each agent that is missing from the scoreboard failed."""
        scored = set(self.summary["agent"])
        reasons: dict[str, str] = {}
        for failure in self.failures:
            if failure.agent not in scored:
                reasons.setdefault(failure.agent, str(failure))
        if scored:
            return list(reasons.values())
        stored = self.folder / "failures.txt"
        if not reasons and stored.is_file():
            reasons["all"] = stored.read_text(encoding="utf-8")
        return ["No run finished.", *reasons.values()]

    def __repr__(self) -> str:
        if self.summary.empty:
            return for_console("\n\n".join(self._why_missing()))
        return for_console("\n".join([self.to_markdown(), *self._why_missing()]))

    def _repr_html_(self) -> str:
        return for_notebook(self.scoreboards(), self._why_missing())


def load_results(folder: PathLike) -> Results:
    """Open a result folder, finished or not.

    Args:
        folder: What `compare` was given as `out`.

    Returns:
        Its `Results`.

    Raises:
        InputError: It is no result folder, or is damaged or of a newer format.
    """
    store = ResultFolder.open(Path(folder))
    remarks = store.outdated(store.manifest["agents"])
    if not store.was_watched:
        remarks.append("These runs do not record whether an agent saw the hidden world.")
    return Results(store, remarks=remarks)
