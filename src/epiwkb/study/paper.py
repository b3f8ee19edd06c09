"""What belongs to the study of Black & McKane (2011): its model, its sizes, and which figure needs which."""

MODEL, SPECIES, SCENARIO = "sir", "I", "measles"

SIZES = (100_000, 300_000, 500_000, 800_000, 2_000_000, 5_000_000)
EXTINCTION_SIZES = (300_000, 400_000, 500_000, 800_000, 1_200_000)
EXTINCTION_PARAMETERS = {"eta": 0.0}

RAY_SIZE = 500_000
"""Figures 2 and 3 are drawn from the rays of this size."""
SECTION_SIZE = 300_000
"""Of figure 7's cross-section."""

COMPARED = ("wkb", "gaussian", "simulation")
"""The methods that figures 4, 6 and 7 lay over one another."""

FIGURES: dict[str, tuple[str, tuple[str, ...], set[int]]] = {
    "fig1_time_series": ("time_series", ("paper/series",), set()),
    "fig2_ray": ("ray", ("paper/ray", "cross_section"), set()),
    "fig3_action_and_prefactor": ("action_and_prefactor", ("cross_section", "paper/fits", "paper/densities"), set()),
    "fig4_large_populations": ("large_populations", ("marginals", "means"), {5_000_000, 2_000_000, 800_000}),
    "fig5_boundary_effect": ("boundary_effect", ("paper/paths", "outbreaks"), set()),
    "fig6_medium_population": ("medium_population", ("marginals", "means"), {500_000}),
    "fig7_small_population": ("small_population", ("marginals", "means", "paper/sections"), {SECTION_SIZE}),
    # The two claims that the paper makes without a figure.
    "immigration": ("immigration", ("immigration",), set()),
    "spectrum": ("spectrum", ("spectrum",), set()),
}
"""For each, its function in `plots.paper`, the tables it reads, and the sizes at which it needs all of COMPARED."""
