"""What an event's flags mean, in words for the report and the summary sheets."""

MEANINGS = {
    "above_ground": "it lies above the ground at the nearest stations",
    "catalog": "it keeps the hypocentre that was given",
    "clipped_ml": "the strongest records are clipped, so the magnitude may be too small",
    "depth_at_bound": "its depth is held at the ground, or at a limit of the search",
    "depth_unresolved": "the picks say little about its depth",
    "doubtful_picks": "it rests on picks that may be noise or another phase",
    "no_moveout": "one instant fits the P times as well as a hypocentre does",
    "outside_network": "it lies far outside the network",
    "poor_fit": "its picks fit much worse than their errors allow, or many were rejected",
    "too_few_picks": "too few picks to locate it, so this is the rough place of its detection",
    "second_solution": "another place fits the picks about as well",
    "teleseism": "the waves came steeply from below, as from a distant earthquake",
    "unlocated": "it has no hypocentre",
    "vertical_ml": "its magnitude rests in part on vertical components",
}
"""An `origin` other than `located` counts as a flag."""
