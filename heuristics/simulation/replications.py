"""Independent runs of one policy, advanced side by side.

Each has its own random numbers, so results do not depend on the number of threads.
"""

import logging
import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from formulations import clock
from formulations.errors import InputError
from formulations.mdp.events import Integers
from formulations.mdp.model import Model
from formulations.plant import Plant
from formulations.policies.policy import Policy
from heuristics.simulation.compiled import CompiledPolicy
from heuristics.simulation.memo import Memo
from heuristics.simulation.running import running_list
from heuristics.simulation.statistics import Statistics
from heuristics.simulation.stepping import OFF_THE_SCALE, PROGRESS, UNKNOWN_STATE, Counters, advance
from heuristics.simulation.uniformisation import Uniformisation

EVALUATION_REPLICATIONS = 32
_LOG = logging.getLogger("substock")
_SECONDS_BETWEEN_WORDS = 1.0
_MOST_COUNTERS = 30_000_000
_RUNAWAY = 300  # in typical queue lengths
_QUEUE_PER_CYCLE = 0.1  # the share of a cycle's demand that counts as a typical queue
_WORK_PER_CALL = 4_000_000  # moves times stocks; between calls, deadlines and Ctrl-C are heeded


class UnstablePolicyError(InputError):
    """A stock or a backlog grows without end under the policy."""


def unstable(policy: Policy, stock: int, level: float) -> UnstablePolicyError:
    """The error for a `stock` that has run away to `level` lots."""
    names = policy.plant.names
    what = f"{'stock' if level > 0 else 'backlog'} of {names[min(stock, len(names) - 1)]!r}"
    mend = "stop supplying it at some level" if level > 0 else "supply it faster than it is ordered"
    return UnstablePolicyError(
        f"policy {policy.name!r} is not stable: the {what if stock < len(names) else 'WIP'} "
        f"reached {abs(level) * policy.plant.lot_size:,.0f} pieces and kept growing, so there is "
        f"no long-run average cost. The policy has to {mend}."
    )


def widest_range(stocks: int) -> float:
    """How many lots from its start a stock may get in an evaluation and still be counted."""
    return 2 ** math.floor(math.log2(_MOST_COUNTERS / (2 * EVALUATION_REPLICATIONS * stocks)))


def cycle_time(plant: Plant, model: Model) -> float:
    """About how long a line with changeovers takes to come round to every product; else 0."""
    if not plant.has_changeovers or len(plant.products) == 1:
        return 0.0
    into = (model.demand_rates > 0) / (len(plant.products) - 1)
    changing, paid = (
        m.sum(axis=0) @ into for m in (plant.changeover_times, plant.changeover_costs)
    )
    holding = model.demand_rates @ model.stocks["holding_cost"]
    return max(changing / (1 - model.load), math.sqrt(2 * paid / (holding or 1.0)))


def relaxation_ticks(plant: Plant, model: Model, stream: Uniformisation) -> int:
    """About how long the line's queue, and its round of runs, take to forget their past."""
    orders = model.options[model.is_demand]
    if not len(orders):
        return 1
    supply = model.options[(model.options["target"] >= 0) & (model.options["source"] < 0)]
    work = np.full(len(model.stocks), 1 / model.rate_range[1])
    work[supply["target"]] = plant.phases / supply["rate"]
    unit, lots = work[orders["source"]], orders["taken"] * 1.0
    offered = float(orders["rate"] @ (lots * unit))
    variance = float(orders["rate"] @ (lots * (lots + 1 / plant.phases) * unit**2))
    spare = 1 - max(model.load, min(offered, 0.8))
    rounds = cycle_time(plant, model) * max(0.25, 0.05 / spare)
    return math.ceil(stream.tick_rate * (2 * variance / offered / spare**2 + rounds))


class Replications:
    """`count` runs of `policy` from the state `start`.

    On a line with changeovers they begin one to three cycles before tick 0, each at another time.
    Otherwise steady runs would keep in step, and all be cut off at the same point of a cycle.
    """

    def __init__(
        self,
        policy: Policy,
        start: Integers,
        seed: int | Sequence[int],
        count: int,
        stream: Uniformisation | None = None,
        pool: Executor | None = None,
        threads: int = 1,
    ) -> None:
        self.policy, self.start = policy, np.array(start, np.int32)
        self.stream = stream or Uniformisation.of(policy.model)
        self._pool, self._threads = pool, min(threads, count)
        self.states = np.tile(self.start, (count, 1))
        self._source = policy if isinstance(policy, CompiledPolicy) else Memo(policy)
        self._tables: list[object] = []  # for each thread
        self._progress = np.zeros(count, PROGRESS)
        self._progress["seed"] = np.random.SeedSequence(seed).generate_state(count, np.uint64)
        cycle = cycle_time(policy.plant, policy.model) * self.stream.tick_rate
        self._progress["tick"] = -np.linspace(cycle, 3 * cycle, count)
        self._half_range = 32  # of the levels that are counted, around the start

    @property
    def ticks(self) -> int:
        """How far the slowest replication has come."""
        return int(self._progress["tick"].min())

    @property
    def events(self) -> int:
        """The orders, finished lots and conversions so far, in all replications."""
        return int(self._progress["moves"].sum())

    def run_to(self, last_tick: int, deadline: float = math.inf) -> Statistics:
        """The statistics of `count_to`."""
        return Statistics.of(self.policy.model, self.count_to(last_tick, deadline))

    def count_to(self, last_tick: int, deadline: float = math.inf) -> Counters:
        """Go on to `last_tick`, or until `clock.now()` passes the deadline.

        Raises
        ------
        UnstablePolicyError
            If a stock leaves the range that can be counted.
        """
        model, count, stocks = self.policy.model, len(self.states), len(self.policy.model.stocks)
        counters = Counters(
            self.start[:stocks] - self._half_range,
            np.zeros((count, stocks, 2 * self._half_range)),
            np.zeros((count, len(model.options))),
            np.zeros((count, stocks)),
            np.zeros((count, model.num_modes)),
            np.zeros((count, 2)),
        )
        most_moves = max(64, _WORK_PER_CALL // (count * stocks))
        arrays = model.stocks, model.events, model.event_of, model.options

        def work(part: int, parts: int) -> None:
            rows = count * part // parts, count * (part + 1) // parts
            scratch = running_list(model), np.empty(stocks + 8)[:stocks]
            own = self._progress, self.states, counters, scratch
            advance(rows, last_tick, most_moves, self._tables[part], arrays, self.stream, *own)

        pool, learning, first = self._pool, False, self._progress["tick"].copy()
        next_word = clock.now() + _SECONDS_BETWEEN_WORDS
        while self.ticks < last_tick:
            # While replications halt every few moves to ask the policy, threads only add overhead.
            parts = self._threads if pool and not learning else 1
            self._tables += [self._source.tables(count) for _ in range(len(self._tables), parts)]
            others = [pool.submit(work, k, parts) for k in range(1, parts)] if pool else []
            work(0, parts)
            for other in others:
                other.result()
            halts = self._progress["halt"]
            unknown = self.states[halts == UNKNOWN_STATE]
            learning = 2 * len(unknown) > count
            if len(unknown) and isinstance(self._source, Memo):
                self._source.learn(unknown)
                self._tables.clear()
            if (halts == OFF_THE_SCALE).any():
                counters = self._widened(counters)
            if clock.now() > next_word:
                next_word = clock.now() + _SECONDS_BETWEEN_WORDS
                _LOG.info("Simulating %r: %s events so far", self.policy.name, f"{self.events:,}")
            if clock.now() > deadline and (self._progress["tick"] > first).any():
                break
        return counters

    def refuse_runaway(self, stock: int, *, is_last_chance: bool) -> None:
        """Call the policy unstable if the stock is far beyond where any stable one lets it go."""
        model, level = self.policy.model, float(self.states[:, stock].mean())
        in_a_cycle = cycle_time(self.policy.plant, model) * model.demand_rates[stock]
        typical = model.longest_order / (1 - model.load) + _QUEUE_PER_CYCLE * in_a_cycle
        farthest = typical * _RUNAWAY / (10 if is_last_chance else 1)
        if abs(level) - max(0, self.start[stock] * np.sign(level)) > farthest:
            raise unstable(self.policy, stock, level)

    def _widened(self, counters: Counters) -> Counters:
        distances = np.abs(self.states - self.start)[:, : len(counters.lowest)]
        half_range = 1 << int(distances.max()).bit_length()
        if 2 * half_range * distances.size > _MOST_COUNTERS:
            row, stock = np.unravel_index(distances.argmax(), distances.shape)
            raise unstable(self.policy, int(stock), float(self.states[row, stock]))
        margin = max(0, half_range - self._half_range)
        self._half_range += margin
        return counters.widened(margin)
