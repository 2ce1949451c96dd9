"""Independent runs of one policy, called lanes, advanced side by side.

Each lane has its own random numbers, so results do not depend on the number of threads.
"""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from typing import Any

import numpy as np

from formulations.errors import InputError
from formulations.mdp.events import Integers, Rule
from formulations.mdp.model import Model
from formulations.policies.policy import Policy
from heuristics.simulation.clocks import Clocks
from heuristics.simulation.compiled import CompiledPolicy, running_list
from heuristics.simulation.memo import Memo
from heuristics.simulation.stepping import LANE, OFF_THE_SCALE, UNKNOWN_STATE, Counters, advance
from heuristics.simulation.tally import Tally

_MOST_COUNTERS = 30_000_000
_WORK_PER_CALL = 8_000_000  # steps times stocks; between calls, deadlines and Ctrl-C are heeded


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


def relaxation_ticks(model: Model, clocks: Clocks) -> int:
    """About how long the line's queue takes to forget its past."""
    orders = model.options[model.is_demand]
    if not len(orders):
        return 1
    supply = model.options[(model.options["target"] >= 0) & (model.options["source"] < 0)]
    work = np.full(len(model.stocks), 1 / supply["rate"].max())
    work[supply["target"]] = 1 / supply["rate"]
    unit, lots = work[orders["source"]], orders["taken"] * 1.0
    offered = float(orders["rate"] @ (lots * unit))
    variance = float(orders["rate"] @ (lots * (lots + 1) * unit**2))
    load = max(model.load, min(offered, 0.8))
    return math.ceil(2 * clocks.rate * variance / offered / (1 - load) ** 2)


class Lanes:
    """`count` runs of `policy` from the state `start`."""

    def __init__(
        self,
        policy: Policy,
        start: Integers,
        seed: int | Sequence[int],
        count: int,
        clocks: Clocks | None = None,
    ) -> None:
        self.policy, self.start = policy, np.array(start, np.int32)
        self.clocks = clocks or Clocks.of(policy.model)
        self.states = np.tile(self.start, (count, 1))
        self._source = policy if isinstance(policy, CompiledPolicy) else Memo(policy)
        self._lanes = np.zeros(count, LANE)
        self._lanes["seed"] = np.random.SeedSequence(seed).generate_state(count, np.uint64)
        self._reach = 32
        events = policy.model.events
        fixed = (events["rule"] != Rule.CHOICE) & ~policy.model.is_demand[events["start"]]
        self._static_events = events[fixed]

    @property
    def ticks(self) -> int:
        """How far the slowest lane has come."""
        return int(self._lanes["tick"].min())

    @property
    def events(self) -> int:
        """The orders, finished lots and conversions so far, in all lanes."""
        return int(self._lanes["moves"].sum())

    def run_to(
        self,
        last_tick: int,
        deadline: float = math.inf,
        pool: Executor | None = None,
        threads: int = 1,
    ) -> Tally:
        """Go on to `last_tick`, or until `time.monotonic()` passes the deadline.

        Raises
        ------
        UnstablePolicyError
            If a stock leaves the range that can be counted.
        """
        model, (count, stocks) = self.policy.model, self.states.shape
        counters = Counters(
            self.start - self._reach,
            np.zeros((count, stocks, 2 * self._reach)),
            np.zeros((count, len(model.options))),
            np.zeros((count, stocks)),
        )
        most_steps = max(64, _WORK_PER_CALL // (count * stocks))

        def work(part: int, parts: int) -> None:
            span = count * part // parts, count * (part + 1) // parts
            fixed = (model.stocks, self._static_events, model.options, self.clocks)
            scratch = running_list(model), np.empty(stocks + 8)[:stocks]
            data: Any = (*fixed, self._lanes, self.states, counters, *scratch)
            advance(*span, last_tick, most_steps, self._source.tables(), *data)

        learning, first = False, self._lanes["tick"].copy()
        while self.ticks < last_tick:
            # While lanes halt every few steps to ask the policy, threads only add overhead.
            parts = min(threads, count) if pool and not learning else 1
            others = [pool.submit(work, k, parts) for k in range(1, parts)] if pool else []
            work(0, parts)
            for other in others:
                other.result()
            halts = self._lanes["halt"]
            unknown = self.states[halts == UNKNOWN_STATE]
            learning = 2 * len(unknown) > count
            if len(unknown) and isinstance(self._source, Memo):
                self._source.learn(np.array(list({s.tobytes(): s for s in unknown}.values())))
            if (halts == OFF_THE_SCALE).any():
                counters = self._widened(counters)
            if time.monotonic() > deadline and (self._lanes["tick"] > first).any():
                break
        return Tally.of(model, *counters)

    def _widened(self, counters: Counters) -> Counters:
        distances = np.abs(self.states - self.start)
        reach = 1 << int(distances.max()).bit_length()
        if 2 * reach * distances.size > _MOST_COUNTERS:
            lane, stock = np.unravel_index(distances.argmax(), distances.shape)
            raise unstable(self.policy, int(stock), float(self.states[lane, stock]))
        reach = max(reach, self._reach)
        margin, self._reach = reach - self._reach, reach
        times = np.pad(counters.times, ((0, 0), (0, 0), (margin, margin)))
        return counters._replace(lowest=self.start - reach, times=times)
