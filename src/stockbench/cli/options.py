"""The arguments and options that several commands share."""

import os
from pathlib import Path
from typing import Annotated

import typer

DEFAULT_JOBS = min(os.cpu_count() or 1, 4)
"""Each process loads the models again, so for one comparison many more would gain little."""

Source = Annotated[
    Path, typer.Argument(metavar="STUDY|DATA", help="A study (.toml), or a file or folder of data.")
]
Jobs = Annotated[int, typer.Option(min=1, help="Processes to fit with.")]
Formats = Annotated[
    list[str] | None,
    typer.Option(
        "--format",
        help="html, docx, csv, xlsx, latex, markdown or all. Repeat for each.",
        show_default="html, docx and csv",
    ),
]
Folder = Annotated[
    Path | None, typer.Option("--out", help="Where to write.", show_default="reports/NAME")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Fit on this Dask scheduler's workers.")
]
Unit = Annotated[str | None, typer.Option(help="For catch in the report, such as 'million lb'.")]
Resilience = Annotated[
    str | None,
    typer.Option(
        metavar="CLASS",
        help="The stock's resilience: very-low, low, medium, high or very-high. It sets the "
        "default models' prior on r, and the bounds on Mohn's rho.",
        show_default="the study's, or low to medium",
    ),
]
ProvisionalCatch = Annotated[
    list[float] | None,
    typer.Option(
        metavar="CATCH",
        help="The total catch of the last year, where the index runs past the catch. Repeat for "
        "each year that lacks one.",
        show_default="the last catch is held",
    ),
]
SEED_HELP = "The same seed gives the same results."
Seed = Annotated[int | None, typer.Option(min=0, help=SEED_HELP, show_default="the study's, or 1")]
