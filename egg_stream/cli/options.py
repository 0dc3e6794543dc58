"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from egg_stream.core.settings import Profile

FileArgument = Annotated[
    Path, Argument(metavar="FILE", help="A recording, or a folder that holds one study.")
]
RateOption = Annotated[
    float | None, Option("--rate", metavar="HZ", help="Sampling rate, where the file has none.")
]
UnitOption = Annotated[
    str | None, Option("--unit", metavar="UNIT", help="Unit of the samples: V, mV, uV or nV.")
]
DeviceOption = Annotated[
    str | None,
    Option("--device", metavar="NAME|FILE", help="A shipped device profile, or your own TOML."),
]
ChannelOption = Annotated[
    str | None,
    Option("--channel", metavar="NAME|N", help="Fit this channel (from 1) instead of the best."),
]
ChannelsOption = Annotated[
    str | None,
    Option("--channels", metavar="LIST", help="The columns that hold EGG, as in 1-4,7 or A,B."),
]
StreamOption = Annotated[
    str | None, Option("--stream", metavar="NAME", help="The stream to use, of several.")
]
MarkersOption = Annotated[
    Path | None, Option("--markers", metavar="FILE", help="A table of meals, symptoms and notes.")
]
MasksOption = Annotated[
    Path | None, Option("--masks", metavar="FILE", help="A table of spans to leave out.")
]
MealOption = Annotated[
    str | None,
    Option(
        "--meal",
        metavar="TIME",
        help="Start of the meal: seconds, 30m, h:mm:ss, a clock time or a marker's name.",
    ),
]
ProfileOption = Annotated[
    Profile,
    Option("--profile", help="paper: as published. flat: with the 20 s mean's slope undone."),
]
NoAutoArtifactsOption = Annotated[
    bool, Option("--no-auto-artifacts", help="Do not look for steps, spikes and motion.")
]
SeedOption = Annotated[int, Option("--seed", min=0, help="Seed of every random draw.")]
JsonOption = Annotated[bool, Option("--json", help="Print JSON.")]
