"""The electrodes that propagation is measured on, and the links between neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from egg_stream.core.arrays import Booleans, Floats, Integers
from egg_stream.core.device import Device
from egg_stream.core.errors import CannotEstimate

SIDE = 4


@dataclass(frozen=True)
class Aperture:
    channels: Integers  # (electrode,): the usable ones, as indices into the signal
    size: int  # with the unusable ones
    links: Integers  # (link, 2): from and to, as indices into `channels`
    steps_mm: Floats  # (link, 2): x and y from one end to the other


def central_aperture(device: Device, usable: Sequence[bool]) -> Aperture:
    """The central 4×4 of a grid, or the 16 most central electrodes of any other layout."""
    if device.positions_mm is None:
        raise CannotEstimate(f"the device profile {device.name!r} gives no electrode positions")
    positions_mm = np.array(device.positions_mm)
    is_usable = np.asarray(usable, dtype=bool)
    if len(is_usable) != len(positions_mm):
        raise CannotEstimate(
            f"the device profile {device.name!r} places {len(positions_mm)} electrodes, "
            f"but the signal has {len(is_usable)} channels"
        )
    if np.linalg.matrix_rank(positions_mm - positions_mm.mean(axis=0), tol=1.0) < 2:
        raise CannotEstimate("the electrodes lie on one line, which shows no direction")
    # A 5×5 has four central 4×4s. The first with the fewest dead electrodes is taken.
    central = max(_central_choices(positions_mm), key=lambda chosen: is_usable[chosen].sum())
    members = np.flatnonzero(central)
    # Dead electrodes get no links, and none reaches over them: a longer link would wrap sooner.
    pairs = members[_neighbours(positions_mm[members])]
    pairs = pairs[is_usable[pairs].all(axis=1)]
    channels = members[is_usable[members]]
    return Aperture(
        channels=channels,
        size=len(members),
        links=np.searchsorted(channels, pairs),
        steps_mm=positions_mm[pairs[:, 1]] - positions_mm[pairs[:, 0]],
    )


def _central_choices(positions_mm: Floats) -> list[Booleans]:
    x_mm, y_mm = positions_mm.round(1).T
    columns, rows = np.unique(x_mm), np.unique(y_mm)[::-1]
    if len(columns) * len(rows) <= 1.5 * len(positions_mm):
        return [
            np.isin(y_mm, chosen_rows) & np.isin(x_mm, chosen_columns)
            for chosen_rows, chosen_columns in product(_middles(rows), _middles(columns))
        ]
    distance_mm = np.linalg.norm(positions_mm - positions_mm.mean(axis=0), axis=1)
    nearest = np.argsort(distance_mm, kind="stable")[: SIDE**2]
    return [np.isin(np.arange(len(positions_mm)), nearest)]


def _middles(lines: Floats) -> list[Floats]:
    spare = max(len(lines) - SIDE, 0)
    return [lines[first : first + SIDE] for first in sorted({spare // 2, (spare + 1) // 2})]


def _neighbours(positions_mm: Floats) -> Integers:
    """Pairs with no third electrode on or in the circle between them: on a grid, along its axes."""
    pairs = np.array(list(combinations(range(len(positions_mm)), 2)))
    ends_mm = positions_mm[pairs]
    radius_mm = np.linalg.norm(ends_mm[:, 1] - ends_mm[:, 0], axis=1) / 2
    distance_mm = np.linalg.norm(positions_mm - ends_mm.mean(axis=1)[:, None], axis=2)
    return np.asarray(pairs[(distance_mm <= 1.05 * radius_mm[:, None]).sum(axis=1) == 2])
