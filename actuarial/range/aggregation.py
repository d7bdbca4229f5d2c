"""From the segments' ranges to that of a whole closing."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..arrays import Floats
from ..errors import InputError, listed, nearest
from ..options import Conventions
from ..solvency.parameters import line_correlation
from .dependence import copula_scores, iman_conover_scores, score_correlation
from .options import RangeOptions

DEFAULT_CORRELATION = 0.25
"""Near the top of those seen between two lines of one insurer in the CAS Loss Reserve Database."""


def correlation_matrix(options: RangeOptions, lines: Mapping[str, int | None]) -> Floats:
    """The closing's one matrix, in the order of ``lines``: each segment's Solvency II line, if it has one."""
    names, given = list(lines), options.correlation
    unmapped = [name for name, line in lines.items() if line is None]
    if given == "solvency_ii" and unmapped:
        raise InputError(f'range.correlation = "solvency_ii" needs a solvency.line for {listed(unmapped)}. Add it.')
    if options.dependence == "independent":
        matrix = np.zeros((len(names), len(names)))
    elif isinstance(given, float):
        matrix = np.full((len(names), len(names)), given)
    elif unmapped:
        matrix = np.full((len(names), len(names)), DEFAULT_CORRELATION)
    else:
        matrix = line_correlation([line for line in lines.values() if line is not None])
    np.fill_diagonal(matrix, 1.0)
    if isinstance(given, dict):
        _enter_pairs(matrix, names, given)
    score_correlation(matrix)
    return matrix


def _enter_pairs(matrix: Floats, names: Sequence[str], pairs: Mapping[str, Mapping[str, float]]) -> None:
    for first, others in pairs.items():
        for name in (first, *others):
            if name not in names:
                raise InputError(f'range.correlation: there is no segment "{name}". {nearest(name, names)}')
        for second, value in others.items():
            place = f"range.correlation.{first}.{second} = {value}"
            if first == second and value != 1:
                raise InputError(f"{place}: a segment's correlation with itself is 1.")
            if (mirrored := pairs.get(second, {}).get(first, value)) != value:
                raise InputError(f"{place}, but {second}.{first} = {mirrored}. Give each pair one value.")
            row, column = names.index(first), names.index(second)
            matrix[row, column] = matrix[column, row] = value


def joint_scores(names: Sequence[str], matrix: Floats, options: RangeOptions, conventions: Conventions) -> Floats:
    """Segments by simulations: numbers whose ranks have the dependence asked for.

    Each segment draws from its own stream, so the order of the segments changes nothing.
    """
    size = conventions.simulations
    noise = np.array([conventions.stream(name, "dependence").standard_normal(size) for name in names])
    if options.dependence == "independent":
        return noise
    if options.dependence == "iman_conover":
        return iman_conover_scores(noise, matrix)
    if (freedom := options.degrees_of_freedom) is None:
        return copula_scores(noise, matrix)
    return copula_scores(noise, matrix, conventions.stream("copula").chisquare(freedom, size) / freedom)
