"""A plant as a flat, uniformised MDP on a box of states, for Storm, mdpsolver and cold HiGHS.

Only each solver's own solve is timed. A demand that would leave the box is dropped. Above a load
of 0.9 it is also penalised, as in our own solver: otherwise the policy dumps demand at the
boundary, and the peers would need a box many times as large.
"""

import itertools
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import substock
from formulations.mdp.events import Rule
from formulations.mdp.state_index import StateIndex
from formulations.mdp.truncation import OFF, Decisions, Truncation, boundary_penalty, idle_choices
from formulations.plant import Plant
from formulations.plant.events import build_model
from heuristics.policy_iteration.budget import Budget
from heuristics.policy_iteration.evaluation.levels import Levels
from heuristics.policy_iteration.fixed_set import iterate
from heuristics.policy_iteration.improvement import improve
from heuristics.policy_iteration.space import TruncatedSpace
from heuristics.policy_iteration.state_space import penalties
from heuristics.policy_iteration.state_space.positions import NewStates, in_every_mode
from linear_programs import export
from linear_programs.columns import Columns
from linear_programs.program import Program

Box = list[tuple[int, int]]


class Flat(NamedTuple):
    """One row for each state and joint action, sorted by state."""

    transitions: sparse.csr_array
    costs: np.ndarray
    owners: np.ndarray


class Timed(NamedTuple):
    """A solver's average cost, or None if it gave none, and its seconds."""

    cost: float | None
    seconds: float


def truncate(plant: Plant, box: Box) -> Truncation:
    """The plant on every state of the box."""
    model = build_model(plant)
    sides = [range(low, high + 1) for low, high in box]
    states = np.array(list(itertools.product(*sides)), np.int32)
    if model.num_modes:
        states = np.column_stack([states, 0 * states[:, 0]])
        new = NewStates(states, np.zeros(len(states), int), *np.ones((2, len(states))))
        first = new.rows(np.arange(1))
        others = in_every_mode(model, first, StateIndex.of(first.states), new)
        states = first.joined(others).states
    states = states[np.argsort(states[:, : len(box)].sum(axis=1), kind="stable")]
    successors = StateIndex.of(states).successors(model, states)
    penalty = boundary_penalty(model, states[-1], safety_factor=float(model.load > 0.9))
    return penalties.truncate(model, states, successors, penalty)


def flatten(plant: Plant, box: Box) -> Flat:
    """List every joint action. One that takes no time is joined with those that can follow it."""
    cut = truncate(plant, box)
    model, rates = cut.model, cut.model.options["rate"]
    orders = np.flatnonzero(~model.controlled).tolist()
    spans = [(start, stop) for rule, start, stop in cut.tables.events if rule == Rule.CHOICE]
    clock = ((cut.successors[:, orders] != OFF) @ rates[orders]).max()
    clock += sum(rates[start:stop].max() for start, stop in spans)
    blocks, costs, owners = [], [], []
    for joint in itertools.product(*[(None, *range(*span)) for span in spans]):
        chosen = [option for option in joint if option is not None]
        rows = np.flatnonzero((cut.successors[:, chosen] >= 0).all(axis=1))
        ends = cut.successors[rows][:, orders + chosen]
        chances = (ends != OFF) * rates[orders + chosen] / clock
        chances = np.column_stack([chances, np.maximum(0.0, 1 - chances.sum(axis=1))])
        ends = np.column_stack([np.where(ends >= 0, ends, rows[:, None]), rows])
        places = (np.repeat(np.arange(len(rows)), ends.shape[1]), ends.ravel())
        shape = (len(rows), len(cut.states))
        blocks.append(sparse.coo_array((chances.ravel(), places), shape=shape))
        lumps = rates[chosen] @ model.options["lump_cost"][chosen]
        costs.append(model.cost_rates(cut.states[rows]) + cut.penalty_rates[rows] + lumps)
        owners.append(rows)
        place, paid = np.full(len(cut.states), -1), costs[-1]
        place[rows], timed = np.arange(len(rows)), blocks[-1].tocsr()
        for option in np.flatnonzero(model.is_instant):
            targets = cut.successors[:, option]
            deciding = np.flatnonzero((targets >= 0) & (place[targets] >= 0))
            blocks.append(timed[place[targets[deciding]]])
            costs.append(
                paid[place[targets[deciding]]] + clock * model.options["lump_cost"][option]
            )
            owners.append(deciding)
    order = np.argsort(np.concatenate(owners), kind="stable")
    matrix = sparse.vstack(blocks).tocsr()[order]
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return Flat(matrix, np.concatenate(costs)[order], np.concatenate(owners)[order])


def storm(plant: Plant, box: Box) -> Timed:
    """Storm's long-run average reward, to a relative accuracy."""
    import stormpy
    from stormpy import datastructures, models

    matrix, costs, owners = flatten(plant, box)
    count, entries = matrix.shape[1], matrix.tocoo()
    builder = datastructures.SparseMatrixBuilder[float](
        *matrix.shape, matrix.nnz, has_custom_row_grouping=True, row_groups=count
    )
    groups = np.searchsorted(owners, np.arange(count)).tolist()
    builder.add_next_values(
        entries.row.tolist(), entries.col.tolist(), entries.data.tolist(), groups
    )
    labels = models.StateLabeling(count)
    labels.add_label("init")
    labels.add_label_to_state("init", 0)
    rewards = {"cost": models.SparseRewardModel[float](None, costs.tolist())}
    mdp = models.SparseMdp[float](
        models.SparseModelComponents[float](builder.build(), labels, rewards)
    )
    started = time.process_time()
    result = stormpy.model_checking(mdp, stormpy.parse_properties("Rmin=? [LRA]")[0])
    return Timed(result.get_value(0), time.process_time() - started)


def mdpsolver(plant: Plant, box: Box, accuracy: float) -> Timed:
    """mdpsolver's modified policy iteration, to an absolute accuracy.

    It gives no gain, so that is read from one more step on its values.
    """
    import mdpsolver

    matrix, costs, owners = flatten(plant, box)
    starts = np.searchsorted(owners, np.arange(matrix.shape[1] + 1))

    def by_state(rows: list) -> list:
        return [rows[a:b] for a, b in itertools.pairwise(starts.tolist())]

    def by_action(entries: np.ndarray) -> list:
        flat = entries.tolist()
        return by_state([flat[a:b] for a, b in itertools.pairwise(matrix.indptr.tolist())])

    model = mdpsolver.model()
    model.mdp(
        rewards=by_state((-costs).tolist()),
        tranMatProbs=by_action(matrix.data),
        tranMatColumns=by_action(matrix.indices),
    )
    started = time.process_time()
    model.solve(algorithm="mpi", criterion="average", tolerance=accuracy, parallel=False)
    seconds, values = time.process_time() - started, -np.array(model.getValueVector())
    gains = np.minimum.reduceat(costs + matrix @ values, starts[:-1]) - values
    return Timed(float(np.median(gains)), seconds)


def cold_highs(plant: Plant, box: Box) -> Timed:
    """HiGHS with its default options on the sparse LP of the whole box, without a basis."""
    import highspy

    cut = truncate(plant, box)
    columns = Columns.complete(cut, idle_choices(cut.model, len(cut.states)))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "box.mps")
        export.write(Program(columns, cut.model, (), 0, 1e4), plant, path, 1.0)
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        highs.readModel(str(path))
    started = time.process_time()
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return Timed(
        highs.getInfo().objective_function_value if solved else None, time.process_time() - started
    )


def smallest_box(plant: Plant, box: Box, accuracy: float) -> Box:
    """Shrink each side in turn while the box's own optimum stays within a relative `accuracy`."""
    best = substock.solve(plant, tolerance=1e-2 * accuracy, method="iteration")

    def accurate(trial: Box) -> bool:
        cut = truncate(plant, trial)
        totals = cut.states[:, : len(trial)].sum(axis=1, dtype=np.int32)
        choices = best.policy.choose(cut.states)
        stationary = 1.0 * (cut.states == 1).all(axis=1)
        levels = Levels.of(cut.model, totals)
        space = TruncatedSpace(cut, levels, Decisions(choices), 0 * stationary, stationary)
        space.decisions = Decisions(improve(cut, space.bias, choices, space.bias + np.inf, 0.0)[0])
        iterate(space, 1e-2 * accuracy, Budget(len(totals)))
        return abs(space.gain / best.average_cost - 1) <= accuracy

    if not accurate(box):
        raise ValueError("the first box is too small")
    for end, product in itertools.product((1, 0), range(len(box))):
        enough, short = box[product][end], end - 1
        while abs(enough - short) > 1:
            side = list(box[product])
            side[end] = (enough + short) // 2
            trial = [*box[:product], (side[0], side[1]), *box[product + 1 :]]
            if side[1] > 0 and accurate(trial):
                box, enough = trial, side[end]
            else:
                short = side[end]
    return box
