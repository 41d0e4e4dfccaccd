from study_kit import finished, fresh, study  # noqa: F401
