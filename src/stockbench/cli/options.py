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
Official = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="An official assessment to show beside ours: a table of year, B/Bmsy and F/Fmsy.",
    ),
]
OF_A_LEAGUE = "A league"
Models = Annotated[
    Path | None,
    typer.Option(
        metavar="STUDY.toml",
        help="Run this study's models on every stock.",
        show_default="the default models",
        rich_help_panel=OF_A_LEAGUE,
    ),
]
WithDefaults = Annotated[
    bool,
    typer.Option(
        "--with-defaults", help="Run the default models beside yours.", rich_help_panel=OF_A_LEAGUE
    ),
]
Catalog = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="A row for each stock: its id, and any of resilience, group and credit.",
        show_default="the folder's catalog.csv",
        rich_help_panel=OF_A_LEAGUE,
    ),
]
StockColumn = Annotated[
    str | None,
    typer.Option(
        metavar="HEADER",
        help="In one table of all the stocks, the column that names them.",
        show_default="stock",
        rich_help_panel=OF_A_LEAGUE,
    ),
]
SEED_HELP = "The same seed gives the same results."
Seed = Annotated[int | None, typer.Option(min=0, help=SEED_HELP, show_default="the study's, or 1")]
