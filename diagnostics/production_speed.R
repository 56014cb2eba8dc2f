# JABBA as it runs by default on white shrimp. Prints the seconds that the full fit spent in JAGS,
# and writes K's draws in their order, a column for each chain.
source("jabba_input.R")

# JABBA keeps only shuffled draws, so the ordered ones are taken as the sampler returns them.
runs <- list()
invisible(suppressMessages(trace(
  "jags", where = asNamespace("R2jags"), print = FALSE,
  tracer = quote(began <- proc.time()[["elapsed"]]),
  exit = quote(runs[[length(runs) + 1]] <<- list(
    seconds = proc.time()[["elapsed"]] - began, K = returnValue()$BUGSoutput$sims.array[, , "K"]
  ))
)))

fit <- fit_jabba(input, verbose = FALSE)
peels <- hindcast_jabba(input, fit, peels = 1:5)
write.csv(runs[[1]]$K, arguments[2], row.names = FALSE)
cat("\n", runs[[1]]$seconds, "\n")
