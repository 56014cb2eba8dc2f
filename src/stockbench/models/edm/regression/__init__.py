"""GP-EDM as a regression of the index on its own lags, as in the R package GPEDM."""
