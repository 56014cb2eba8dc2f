# JABBA's Mohn's rho on white shrimp from long chains. Prints it for B, F, their ratios and MSY.
source("jabba_input.R")
status_and_msy <- function(peel, iterations) {
  fit <- fit_jabba(input, peels = peel, ni = iterations, nt = 20, do.ppc = FALSE, verbose = FALSE)
  cbind(fit$timeseries[, "mu", c("B", "F", "BBmsy", "FFmsy")], fit$estimates["MSY", "mu"])
}
full <- status_and_msy(0, 250000)
errors <- sapply(1:5, function(peel) {
  (status_and_msy(peel, 100000) / full - 1)[nrow(total) - peel, ]
})
cat("\n", rowMeans(errors), "\n")
