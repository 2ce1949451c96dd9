"""Saved policies.

A policy file is a ZIP archive. Its first member, `substock-policy.json`, has the format's version,
the plant and the kind of policy. A "tuned" policy, which is any rule with tuned levels, is all
there. A "table" policy adds two NumPy arrays: `states.npy`, and `choices.npy`, whose entries are
positions in the header's own list of options. That list says what each option does, so a file does
not depend on how a model is laid out. Nothing in a file is ever run.

Version 2 adds the line's set-up. With changeovers a state's last column is a position in the
header's list of `modes`, and an option that starts a job also has its mode and its next one.
"""

import io
import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from formulations.errors import InputError
from formulations.mdp.events import NONE, Activity
from formulations.mdp.model import Model
from formulations.mdp.moves import MODE
from formulations.mdp.truncation import Decisions, idle_choices
from formulations.plant import Plant
from formulations.plant.changeovers import Mode, line_modes
from formulations.plant.events import StaticLevels, build_model
from formulations.policies.policy import Policy
from formulations.policies.table import TablePolicy
from substock.files.atomic import replacing
from substock.files.plant_data import plant_from_dict, plant_to_dict
from substock.files.text import MEGABYTE, FilePath, first_bytes, reading
from substock.files.toml import check_format_version, located

FORMAT_VERSION = 2
MOST_BYTES = 2_000 * MEGABYTE  # packed or unpacked

_HEADER = "substock-policy.json"
_MEND = "Save it again with `substock solve PLANT --save POLICY`."


@runtime_checkable
class _Tuned(Protocol):
    def to_dict(self) -> dict[str, Any]: ...


def write_policy(policy: Policy, path: FilePath) -> None:
    """Save a policy with its plant. A failure leaves the old file whole.

    Raises
    ------
    InputError
        If the policy is not one that `solve` returns, or the folder cannot be written.
    """
    arrays: dict[str, NDArray[Any]] = {}
    if isinstance(policy, TablePolicy):
        fields, arrays = _pack(policy)
    elif isinstance(policy, Policy) and isinstance(policy, _Tuned):
        fields = {"kind": "tuned", "policy": policy.to_dict()}
    else:
        raise InputError(
            f"{path}: a {type(policy).__name__} cannot be saved. Give the `policy` of a solution."
        )
    header = {"format_version": FORMAT_VERSION, "plant": plant_to_dict(policy.plant), **fields}
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as archive:
        with archive.open(_HEADER, "w") as member:
            member.write(json.dumps(header).encode())
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def read_policy(path: FilePath) -> Policy:
    """Read a policy that `write_policy` or `substock solve --save` wrote.

    Raises
    ------
    InputError
        If the file is not a policy, is cut short or damaged, or has a newer format.
    """
    start = first_bytes(path, MOST_BYTES)
    foreign = (
        "this is not a saved policy. Make one with `substock solve PLANT --save POLICY`, and "
        "give that file."
    )
    with reading(path), open(path, "rb") as file, located(path), _damage_refused():
        if not b"PK\x03\x04".startswith(start[:4]):
            raise InputError(foreign)
        with zipfile.ZipFile(file) as archive:
            if _HEADER not in archive.namelist():
                raise InputError(foreign)
            if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
                raise InputError(
                    f"the policy unpacks to more than the limit of {MOST_BYTES // MEGABYTE:,} MB. "
                    "Solve the plant with larger lots."
                )
            header = json.loads(archive.read(_HEADER))
            check_format_version(header, FORMAT_VERSION)
            plant = plant_from_dict(header["plant"])
            if header["kind"] == "table":
                return _unpack(plant, header, archive)
            if header["kind"] == "tuned":
                from heuristics.tuned import policy_from_dict

                return policy_from_dict(plant, header["policy"])
            raise InputError(
                f"the policy is of the unknown kind {header['kind']!r:.40}. Upgrade substock to "
                "read the file."
            )


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # the unpackers and NumPy's header parser raise a dozen kinds
        raise InputError(f"the policy file is cut short or damaged. {_MEND}") from error


def _meanings(model: Model) -> list[tuple[Any, ...]]:
    """Each option's activity, source, lots taken and target; then any modes, and its rank.

    The rank tells apart ways to the same job, from the cheapest up.
    """
    options, meanings = model.options, []
    for option in options:
        activity, *rest = option[["activity", "source", "taken", "target"]].tolist()
        if option["mode"] != NONE:
            alike = options[["mode", "next_mode"]] == option[["mode", "next_mode"]]
            rank = int((options["lump_cost"][alike] < option["lump_cost"]).sum())
            rest += [int(option["mode"]), int(option["next_mode"]), rank]
        meanings.append((Activity(activity).name.lower(), *rest))
    return meanings


def _pack(policy: TablePolicy) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    model = policy.model
    controlled = np.flatnonzero(model.controlled)
    positions = np.full(len(model.options) + 1, NONE, np.int32)  # the last answers for NONE
    positions[controlled] = np.arange(len(controlled))
    choices = positions[policy.table.choices[:, np.unique(model.event_of[controlled])]]
    # Sorted, and stored column by column, both arrays are long runs that compress well.
    order = np.lexsort(policy.states.T)
    row_of, meanings = np.argsort(order), _meanings(model)
    fields = {
        "kind": "table",
        "name": policy.name,
        "centre": policy.centre.tolist(),
        "levels": {
            key: None if lots is None else [int(count) for count in lots]
            for key, lots in asdict(policy.levels).items()
        },
        "modes": line_modes(policy.plant),
        "options": [meanings[option] for option in controlled],
        "mixed": [
            [int(row_of[row]), shares[controlled].tolist()]
            for row, shares in policy.table.mixed.items()
        ],
    }
    arrays = {"states.npy": policy.states, "choices.npy": choices}
    return fields, {name: _narrow(array[order]) for name, array in arrays.items()}


def _narrow(array: NDArray[Any]) -> NDArray[Any]:
    return np.asfortranarray(array, np.min_scalar_type(-1 - int(np.abs(array).max(initial=0))))


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[np.int32]:
    # Read whole, so that the checksum is compared first, and no shape can claim more memory.
    packed = io.BytesIO(archive.read(name))
    np.lib.format.read_magic(packed)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(packed)
    array = np.frombuffer(packed.read(), dtype).reshape(shape, order="F" if by_column else "C")
    return array.astype(np.int32, order="C", casting="safe")


def _unpack(plant: Plant, header: dict[str, Any], archive: zipfile.ZipFile) -> TablePolicy:
    levels = StaticLevels(**{k: v if v is None else tuple(v) for k, v in header["levels"].items()})
    model = build_model(plant, levels)
    number = {mode: k for k, mode in enumerate(line_modes(plant))}
    modes = dict(enumerate(number[Mode(*mode)] for mode in header.get("modes", ())))
    position = {meaning: option for option, meaning in enumerate(_meanings(model))}
    meanings = [(*m[:4], *(modes[k] for k in m[4:6]), *m[6:]) for m in header["options"]]
    options = np.array([position[meaning] for meaning in meanings], np.int32)
    states, stored = _array(archive, "states.npy"), _array(archive, "choices.npy")
    centre = np.array(header["centre"], np.int32)
    if not (states.shape[1:] == centre.shape == (model.width,) and len(states) == len(stored) > 0):
        raise ValueError("the arrays do not fit the plant")
    if model.num_modes:
        used, of_state = np.unique(states[:, MODE], return_inverse=True)
        states[:, MODE] = np.array([modes[k] for k in used.tolist()])[of_state]
        centre[MODE] = modes[centre[MODE]]
    if not (states == centre).all(axis=1).any() or stored.min(initial=0) < NONE:
        raise ValueError("the table lacks its hedging point, or has a choice that is no option")
    choices = idle_choices(model, len(states))
    for column in stored.T:
        rows = np.flatnonzero(column != NONE)
        chosen = options[column[rows]]
        choices[rows, model.event_of[chosen]] = chosen
    mixed, name = {}, str(header["name"])
    for row, shares in header["mixed"]:
        if not (0 <= row < len(states) and all(0 <= share <= 1 + 1e-9 for share in shares)):
            raise ValueError("a split of the time is out of range")
        mixed[int(row)] = np.zeros(len(model.options))
        mixed[int(row)][options] = shares
    return TablePolicy(plant, states, Decisions(choices, mixed), centre, levels, name)
