"""The guided search for P and S: pickers, locator and outlier tests working together."""
