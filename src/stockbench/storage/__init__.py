"""Stocks, models, fits and peels as records of the engine's store. See docs/storage.md."""
