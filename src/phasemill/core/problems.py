"""What the kinds in the table of problems mean for the data. Any other kind was skipped."""

MENDED = ("spike", "step", "rounded_interval", "shared_channel_id")
"""The fault was put right, and the data are used."""

DOUBTFUL = (
    "clipped",
    "contradictory_response",
    "correction_inexact",
    "doubtful_coordinates",
    "doubtful_elevation",
    "no_coordinates",
    "unknown_orientation",
    "unmatched_stations",
)
"""The data are kept, but the user should look."""

MISFITS = ("model_misfit", "depths_at_bound", "station_without_picks", "calibration_of_other_model")
"""The study as a whole does not fit its velocity model or its stations."""
