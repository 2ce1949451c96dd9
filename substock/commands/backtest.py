"""substock backtest"""

from pathlib import Path
from typing import Annotated

import typer

from substock.commands import _replan as replanning, _shared as shared
from substock.commands._shared import option


@shared.reads_plant
@shared.reads_tables("history", "levels", "calendar")
def command(
    context: typer.Context,
    plant: shared.PlantFile,
    history: replanning.HistoryFiles = None,
    split: Annotated[
        str | None, option("--split", "Fit to the days before this, replay the rest.", "DATE")
    ] = None,
    replan: replanning.Replan = None,
    levels: replanning.Levels = None,
    calendar: replanning.Calendar = None,
    policy: Annotated[
        Path | None, option("--policy", "Replay a saved policy in place of solving.", "POLICY")
    ] = None,
    period: Annotated[
        str | None, option("--period", "The plant's time unit, if it names none.", "UNIT")
    ] = None,
    seeds: Annotated[int, option("--seeds", "Sets of production times to draw.", "N")] = 20,
    seed: shared.Seed = 0,
    method: shared.SolveMethod = "auto",
    tolerance: shared.Tolerance = 1e-4,
    time_limit: Annotated[
        float | None, option("--time-limit", "For each solve.", "SECONDS")
    ] = None,
    report: shared.Report = None,
    table: shared.TableFile = None,
    as_json: shared.Json = False,
) -> None:
    """Replay real orders through the policy or a rolling plan, and through simple rules."""
    shared.check_outputs(context)
    if replan is not None:
        replayed = replanning.replay(context)
        shared.deliver(replayed, as_json, report, table, replayed.policies_frame)
        return
    replanning.refuse_without_replan(context)

    from substock.backtesting import backtest
    from substock.files.histories import read_history

    loaded = shared.load_plant(plant, context)
    lines = read_history(shared.source(context, "history", history), products=loaded.names)
    result = backtest(
        loaded,
        lines,
        split=split,
        policy=policy,
        period=period,
        seeds=seeds,
        seed=seed,
        method=method,
        tolerance=tolerance,
        time_limit=time_limit,
    )
    shared.deliver(result, as_json, report, table, result.rules_frame)
