"""A league's cautions, methods and credit."""

from collections.abc import Iterator

from stockbench.comparison import shipped
from stockbench.errors import counted
from stockbench.leagues import League
from stockbench.leagues.plan import ENSEMBLE, FEWEST_YEARS_FITTED, NOT_STATED
from stockbench.leagues.stock_scores import FAILED_AT_BEST
from stockbench.reports.document import Block, Text
from stockbench.reports.text.cautions import first_sentences, kind_of
from stockbench.reports.text.methods import describe_run
from stockbench.reports.text.phrases import joined

EXAMPLE_LENGTH = 160


def cautions(result: League) -> Iterator[str]:
    """Yield one line for the data and one for each model, however many stocks gave cautions."""
    for model, given in result.cautions.groupby("model"):
        stocks = given["stock"].unique()
        kinds = given.assign(kind=given["caution"].map(kind_of))
        counts = kinds.groupby("kind", sort=False)["stock"].nunique()
        commonest = given[kinds["kind"] == counts.idxmax()]
        stock, message = commonest.iloc[0][["stock", "caution"]]
        count = f"{len(stocks)} of {counted(len(result.stocks), 'stock')}"
        opening = f"{model} gave cautions on {count}" if model else f"The data of {count} need care"
        if len(stocks) > 1:
            opening += f". The commonest kind is on {commonest['stock'].nunique()}, such as {stock}"
        else:
            opening += f", {stock}"
        yield f"{opening}: {first_sentences(message, EXAMPLE_LENGTH)}"


def on_status(result: League) -> Iterator[str]:
    yield (
        "An official status is another model's answer, usually from more data. Its Bmsy is often "
        "a proxy in spawning biomass, and its F is not catch ÷ biomass, as our U is. Each stock is "
        "compared in the last year that both have. A wide interval is the posterior's, widened by "
        "as much as official assessments were found to differ."
    )
    compared = result.status.dropna(subset="official")
    if len(borrowed := compared.loc[~compared["calibrated"].astype(bool), "model"].unique()):
        yield (
            f"The wide intervals of {joined(borrowed)} are borrowed from other models, because "
            "none were fitted for these settings."
        )


def methods(result: League) -> Iterator[Block]:
    fewest, most = result.stocks["peels"].agg(["min", "max"])
    origins = counted(most, "origin") if fewest == most else f"{fewest} to {most} origins"
    yield Text(
        f"On each stock, every model was fitted afresh at {origins}, and forecast the index from "
        "the data up to the origin and the recorded catch after it. A short series has fewer "
        f"origins, so that its first fit keeps {FEWEST_YEARS_FITTED} observed years. A stock's "
        "MASE is the mean absolute error of the log forecast, divided by the random walk's. Each "
        "survey's errors are first divided by its own mean change, so that a noisy survey does "
        "not outweigh the others. The CRPS, which scores the whole distribution, is treated alike. "
        "Each stock counts once."
    )
    yield Text(
        "A failure counts as the worst score that any model has on that stock, or that the model "
        f"has on any stock, and as at least {FAILED_AT_BEST:g} times the random walk's error. A "
        "forecast that was never made counts as outside its interval."
    )
    yield Text(
        "Intervals and chances come from a hierarchical model of log MASE over stocks. It has a "
        "mean for each model, an effect of the stock that the models share, each model's own "
        "variation, and the noise of few hindcasts. It takes the stocks to be independent, so the "
        "intervals are too narrow if many share a survey or a climate."
    )
    if ENSEMBLE in result.models:
        yield Text(
            "The ensemble mixes the forecasts of the models that did not fail on a stock, with "
            "fixed weights that come with stockbench. They are not fitted to this league."
        )
    yield Text(
        "The default models' settings, the ensemble's weights and the wide intervals for status "
        f"were fitted on the {shipped().stocks} real stocks of stockbench's manual. On any of "
        "those stocks, the results here flatter them. The manual has figures for stocks left out."
    )
    yield describe_run(result.seed, result.provenance)


def credit(result: League) -> Text | None:
    if "credit" not in result.stocks:
        return None
    counts = result.stocks["credit"].replace(NOT_STATED, "Not stated").value_counts()
    sources = (f"{source} ({counted(count, 'stock')})." for source, count in counts.items())
    return Text(" ".join(sources), "small")
