"""CANONICA's 22 functions, with SymPy in and out; docs/how-to/from-canonica.md describes them.

A differential form is a list of matrices, one per invariant. Boundaries are pairs of masters,
counted from 1 with both ends included. A transformation and a form are returned as a pair.
"""

from canonica_cas.steps._blocks import (
    calculate_next_subsector_d,
    find_ansatz_subsector_d,
    find_ansatz_t,
    find_constant_normalization,
    find_eps_dependent_normalization,
    transform_de,
    transform_diagonal_block,
)
from canonica_cas.steps._forms import (
    calculate_dlog_form,
    check_dlog_form,
    check_eps_form,
    check_integrability,
    check_sector_boundaries,
    extract_diagonal_block,
    extract_irreducibles,
    sector_boundaries_from_de,
    sector_boundaries_from_id,
)
from canonica_cas.steps._sectors import (
    calculate_next_a,
    recursively_transform_sectors,
    transform_dlog_to_eps_form,
    transform_next_diagonal_block,
    transform_next_sector,
    transform_off_diagonal_block,
)

__all__ = [
    "calculate_dlog_form",
    "calculate_next_a",
    "calculate_next_subsector_d",
    "check_dlog_form",
    "check_eps_form",
    "check_integrability",
    "check_sector_boundaries",
    "extract_diagonal_block",
    "extract_irreducibles",
    "find_ansatz_subsector_d",
    "find_ansatz_t",
    "find_constant_normalization",
    "find_eps_dependent_normalization",
    "recursively_transform_sectors",
    "sector_boundaries_from_de",
    "sector_boundaries_from_id",
    "transform_de",
    "transform_diagonal_block",
    "transform_dlog_to_eps_form",
    "transform_next_diagonal_block",
    "transform_next_sector",
    "transform_off_diagonal_block",
]
