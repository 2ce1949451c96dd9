"""What the forecast does differently for days, weeks, months and quarters."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Settings:
    """Lengths are in periods. A discount is the weight that a value keeps from one to the next.

    Attributes
    ----------
    year, season
        The periods until the same time of year, and those on each side that share its season.
    level_discounts
        Of the rival levels, from the last value alone to the mean of everything.
    span
        Errors count both for one period and for this many together, as a batch lasts several.
    error_discount, spread_discount
        Of past errors: in weighing the rival forecasts, and in the standard deviation.
    band_memory, memory
        How far back the band's quantiles look, and anything at all.
    launch_chance, launch_discount
        That a product is launched in a given period, and of the zeros before its first order.
    """

    year: int
    season: int
    span: int
    band_memory: int
    memory: int
    launch_chance: float
    launch_discount: float
    level_discounts: tuple[float, ...] = (0.0, 0.4, 0.65, 0.82, 0.93, 0.995)
    error_discount: float = 0.98
    spread_discount: float = 0.975


SETTINGS = {
    "day": Settings(
        year=364,  # the same weekday
        season=10,
        span=7,
        band_memory=182,
        memory=1148,
        launch_chance=0.002,
        launch_discount=0.98,
        level_discounts=(0.0, 0.6, 0.85, 0.94, 0.98, 0.997),
        error_discount=0.993,
        spread_discount=0.992,
    ),
    "week": Settings(
        year=52,
        season=2,
        span=4,
        band_memory=78,
        memory=312,
        launch_chance=0.015,
        launch_discount=0.9,
    ),
    "month": Settings(
        year=12,
        season=0,
        span=3,
        band_memory=48,
        memory=120,
        launch_chance=0.05,
        launch_discount=0.85,
    ),
    "quarter": Settings(
        year=4, season=0, span=2, band_memory=24, memory=60, launch_chance=0.1, launch_discount=0.7
    ),
}
