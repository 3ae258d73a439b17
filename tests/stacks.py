"""Small stacks and bases that several test files share."""

import numpy as np

import lutt
from lutt.io import stack_input

BOX = {"confined": (3, 3, 3), "box_nm": 8, "basis_error": False}
TINY = {"confined": (2, 2, 2), "box_nm": 8, "basis_error": False}
WELL = "Al0.3Ga0.7As, well=GaAs:8, Al0.3Ga0.7As"
PAIR = "Al0.33Ga0.67As, GaAs:8, Al0.33Ga0.67As:4, GaAs:8, Al0.33Ga0.67As"


def stack(line, **whole):
    return lutt.Stack(stack_input.layers("layers", line), **({"substrate": "GaAs"} | whole))


def energies(sample, field_T=4.0, sector="hh+", **options):
    return lutt.solve(sample, field_T, sector, **(BOX | {"lowest": 3} | options)).energies_meV


def random_layers(seed):
    """Two different wells between two different barriers, with a barrier between them."""
    random = np.random.default_rng(seed)
    first, middle, last = (f"Al{x:.3f}GaAs" for x in random.uniform(0.2, 0.38, 3))
    left, gap, right = random.uniform((5, 1, 4), (9, 3, 8))
    wells = [
        lutt.Layer(f"In{x:.3f}GaAs", width) for x, width in zip(random.uniform(0, 0.05, 2), (left, right), strict=True)
    ]
    return [lutt.Layer(first), wells[0], lutt.Layer(middle, gap), wells[1], lutt.Layer(last)]
