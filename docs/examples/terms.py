"""What each term beyond the paper's model changes in its 18 nm well. It prints the table of docs/samples.md."""

from dataclasses import replace

import lutt

real = lutt.Stack([lutt.Layer("Al0.4Ga0.6As"), lutt.Layer("GaAs", 18), lutt.Layer("Al0.4Ga0.6As")], substrate="GaAs")
alloy = real.parameters(0)


def taking(*names):
    """The paper's well, with these of the alloy's own values in its barriers."""
    barrier = lutt.Layer(**{"ec": 1854, "ev_hh": -165, "ev_lh": -165} | {name: alloy[name] for name in names})
    return lutt.Stack([barrier, lutt.Layer("GaAs", 18), barrier])


def measured(sample, **more):
    options = {"confined": "auto", "tolerance_meV": 0.005, "basis_error": False} | more
    first, second = (
        lutt.solve(sample, 0, lowest=1, **options),
        lutt.solve(sample, 3.14, window_meV=(-15, 6.5), **options),
    )
    splitting = lutt.sweep(sample, 9, "hh+,hh-", lowest=1, workers=1, **options).zeeman_splitting_meV("hh1s")[0]
    return first.edge_meV, -first[0].from_edge_meV, second["hh2s"].from_edge_meV, splitting


CHANGES = {
    "the paper's basis, `--confined 4,4,4`": (lutt.Well(18), {"confined": (4, 4, 4)}),
    "the barrier's own masses, γ, κ and g": (taking("me", "gamma1", "gamma2", "gamma3", "kappa", "ge"), {}),
    "image charges": (taking("epsilon"), {}),
    "the tabulated band edges": (taking("ec", "ev_hh", "ev_lh"), {}),
    "warping": (lutt.Well(18), {"warping": 1}),
    "all four: the stack on GaAs, with warping": (real, {"warping": 1}),
    "that stack without `--substrate GaAs`": (replace(real, substrate=None), {"warping": 1}),
    "an electric field of 5 kV/cm": (lutt.Well(18), {"efield_kV_cm": 5}),
}

plain = measured(lutt.Well(18))
print("| the paper's model, in a complete basis |", *(f"{value:.2f} |" for value in plain))
for title, (sample, options) in CHANGES.items():
    changes = (new - old for new, old in zip(measured(sample, **options), plain, strict=True))
    print(f"| {title} |", *(f"{change:+z.2f} |" for change in changes), flush=True)
