# CPU seconds of an installed GPEDM over a grid of white shrimp fits, for sweep_speed.py.
suppressMessages(library(GPEDM))
by_size <- read.csv(commandArgs(TRUE)[1])
total <- transform(aggregate(cbind(cpue, landings) ~ year, by_size, sum), size = "all")
grid <- read.csv(commandArgs(TRUE)[2])
for (row in split(grid, seq_len(nrow(grid)))) {
  lags <- seq_len(row$lags)
  scaling <- if (row$data == "total") "global" else "local"
  took <- system.time({
    lagged <- makelags(get(row$data), y = c("cpue", "landings"), pop = "size", E = row$lags, tau = 1, append = TRUE)
    fit <- fitGP_fish(
      lagged, y = "cpue", m = paste0("cpue_", lags), h = paste0("landings_", lags), pop = "size",
      time = "year", scaling = scaling, ytrans = row$transform, bshared = TRUE,
      linprior = if (row$linear_prior) scaling else "none", predictmethod = "sequential"
    )
  })
  cat("\nRESULT", sum(took[c("user.self", "sys.self")]), fit$outsampfitstats[["R2"]], "\n")
}
