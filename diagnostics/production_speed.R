# JABBA as it runs by default on white shrimp. Prints the seconds that the full fit spent in JAGS,
# and writes K's draws in their order, a column for each chain.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(JABBA))
total <- read.csv(arguments[1])

# JABBA keeps only shuffled draws, so the ordered ones are taken as the sampler returns them.
runs <- list()
invisible(suppressMessages(trace(
  "jags", where = asNamespace("R2jags"), print = FALSE,
  tracer = quote(began <- proc.time()[["elapsed"]]),
  exit = quote(runs[[length(runs) + 1]] <<- list(
    seconds = proc.time()[["elapsed"]] - began, K = returnValue()$BUGSoutput$sims.array[, , "K"]
  ))
)))

pdf(NULL)
input <- build_jabba(
  catch = total[c("time", "catch")], cpue = total[c("time", "index")], model.type = "Pella_m",
  BmsyK = 0.4, shape.CV = 0.3, r.dist = "range", r.prior = c(0.2, 0.8), K.dist = "range",
  K.prior = c(8.49, 84.9), psi.prior = c(0.9, 0.25), catch.cv = 0.1, fixed.obsE = 0.1,
  verbose = FALSE
)
fit <- fit_jabba(input, verbose = FALSE)
peels <- hindcast_jabba(input, fit, peels = 1:5)
write.csv(runs[[1]]$K, arguments[2], row.names = FALSE)
cat("\n", runs[[1]]$seconds, "\n")
