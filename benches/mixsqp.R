# Fits a Poisson mixture with mixsqp on a grid of 300 risks.
# Usage: Rscript mixsqp.R CASES
# Prints the seconds taken, leaving out R's start and the reading, and the log-likelihood.
library(mixsqp)
cases <- read.csv(commandArgs(trailingOnly = TRUE)[1])
seconds <- system.time({
  risks <- seq(0, max(cases$cases / cases$expected), length.out = 300)
  likelihoods <- matrix(dpois(cases$cases, outer(cases$expected, risks)), nrow(cases))
  weights <- mixsqp(likelihoods, control = list(verbose = FALSE))$x
})[["elapsed"]]
cat(seconds, sprintf("%.4f", sum(log(likelihoods %*% (weights / sum(weights))))), "\n")
