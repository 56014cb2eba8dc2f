"""GP-EDM in state-space form: one biomass, seen with error by any number of surveys."""
