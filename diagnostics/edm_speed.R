# CPU seconds of an installed GPEDM on white shrimp, for edm_speed.py.
suppressMessages(library(GPEDM))
shrimp <- read.csv(commandArgs(TRUE)[1])
series <- c("cpue", "landings")
lagged <- makelags(shrimp, y = series, pop = "size", E = 4, tau = 1, append = TRUE)
seconds <- function(work) sum(system.time(work)[c("user.self", "sys.self")])
fitting <- seconds(fit <- fitGP_fish(
  lagged, y = "cpue", m = paste0("cpue_", 1:4), h = paste0("landings_", 1:4), pop = "size",
  time = "year", scaling = "local", ytrans = "gr2", linprior = "local", bshared = FALSE
))
future <- makelags_iter(shrimp, nfore = 80, y = series, pop = "size", E = 4, tau = 1, time = "year")
projecting <- seconds(msy_wrapper(fit, future, seq(0, 1, length.out = 50), tsave = 10))
cat("\n", fitting, projecting, "\n")
