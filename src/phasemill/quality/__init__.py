"""Pick measures, classes and outlier tests."""
