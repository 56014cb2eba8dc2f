# JABBA's input for white shrimp, with the settings of the demo, from the CSV of the first argument.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(JABBA))
total <- read.csv(arguments[1])
pdf(NULL)
input <- build_jabba(
  catch = total[c("time", "catch")], cpue = total[c("time", "index")], model.type = "Pella_m",
  BmsyK = 0.4, shape.CV = 0.3, r.dist = "range", r.prior = c(0.2, 0.8), K.dist = "range",
  K.prior = c(8.49, 84.9), psi.prior = c(0.9, 0.25), catch.cv = 0.1, fixed.obsE = 0.1,
  verbose = FALSE
)
