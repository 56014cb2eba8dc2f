# The two-survey index model, sampled with the R package dlm. Takes a CSV of the log indices and
# their lagged catch anomalies, and the iterations. Prints the CPU seconds and the medians of beta.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(dlm))
data <- as.matrix(read.csv(arguments[1]))
y <- data[, 1:2]
anomaly <- data[, 3:4]
v <- apply(y, 2, var)
scale <- mean(v) / 4 * matrix(c(1, 0.5, 0.5, 1), 2)
model <- dlm(
  FF = cbind(diag(2), diag(2)), JFF = cbind(matrix(0, 2, 2), diag(1:2)), X = anomaly,
  GG = diag(4), V = diag(v / 2), W = bdiag(scale, matrix(0, 2, 2)),
  m0 = c(colMeans(y), -0.5, -0.5), C0 = diag(c(1e7, 1e7, 0.0625, 0.0625))
)

set.seed(1)
beta <- matrix(0, as.integer(arguments[2]), 2)
took <- system.time(for (i in seq_len(nrow(beta))) {
  states <- dlmBSample(dlmFilter(y, model))
  errors <- y - states[-1, 1:2] - states[-1, 3:4] * anomaly
  diag(model$V) <- 1 / rgamma(2, 1 + nrow(y) / 2, v / 2 + colSums(errors^2) / 2)
  squares <- scale + crossprod(diff(states[, 1:2]))
  model$W[1:2, 1:2] <- solve(rWishart(1, 4 + nrow(y), solve(squares))[, , 1])
  beta[i, ] <- states[nrow(states), 3:4]
})
cat(took[["user.self"]] + took[["sys.self"]], apply(beta, 2, median), "\n")
