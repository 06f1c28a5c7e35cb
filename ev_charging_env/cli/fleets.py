"""The command that shows a fleet's day."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ..support.console import show
from ..support.errors import InputError
from ..support.options import parse_options
from ..support.storage import check_can_write, write_bytes
from .running import Agents, EnvOptions


def animate(
    env: Annotated[
        str, Option(metavar="ID", help="A fleet's id or its short name.")
    ] = "Sweden1Fleet",
    scenario: Annotated[
        Path | None, Option(metavar="FILE", help="A scenario file for that fleet to drive on.")
    ] = None,
    agents: Agents = "selfish,booking",
    day: Annotated[int, Option(metavar="N", help="The day to show. Agents learn before it.")] = 3,
    world: Annotated[int, Option(metavar="SEED", help="The world's seed.")] = 0,
    frames: Annotated[int, Option(metavar="N", help="The number of pictures.")] = 120,
    env_option: EnvOptions = None,
    out: Annotated[Path, Option(metavar="FILE", help="The GIF to write.")] = Path("fleet.gif"),
) -> None:
    """Write a fleet's day as an animation, with agents side by side."""
    from ..experiments import animation

    if out.suffix.lower() != ".gif":
        raise InputError(f"--out must end in .gif, unlike {out}.")
    check_can_write(out)
    options = parse_options(env_option or ())
    gif = animation.animate(
        env, agents, scenario=scenario, day=day, world=world, frames=frames, env_options=options
    )
    write_bytes(out, gif)
    show(f"Wrote {out}")
