# Fits the convolution model of `outbreakd fit bym` with JAGS, two chains at a time.
# Usage: Rscript bym.R CASES NEIGHBOURS ITERATIONS DRAWS
# Prints the seconds that sampling took, and writes the draws of four chains to DRAWS.
suppressMessages(library(rjags))
load.module("glm", quiet = TRUE)
arguments <- commandArgs(trailingOnly = TRUE)
cases <- read.csv(arguments[1])
links <- read.csv(arguments[2])
iterations <- as.integer(arguments[3])

n <- nrow(cases)
adjacent <- matrix(0, n, n)
adjacent[cbind(match(links$area, cases$area), match(links$neighbour, cases$area))] <- 1
adjacent <- pmax(adjacent, t(adjacent))

# JAGS has no intrinsic prior, so the structured effect is a basis times independent normals.
# The null space holds the levels of the map's connected parts, which have precision 1.
spectrum <- eigen(diag(rowSums(adjacent)) - adjacent, symmetric = TRUE)
basis <- spectrum$vectors %*% diag(1 / sqrt(ifelse(spectrum$values < 1e-9, 1, spectrum$values)))

model <- "model {
  for (i in 1:n) {
    observed[i] ~ dpois(cases[i])
    log(cases[i]) <- log(expected[i]) + intercept + inprod(basis[i, ], structured) + unstructured[i]
    risk[i] <- cases[i] / expected[i]
    structured[i] ~ dnorm(0, 1 / structured_sd^2)
    unstructured[i] ~ dnorm(0, 1 / unstructured_sd^2)
  }
  intercept ~ dnorm(0, 0.01)
  structured_sd ~ dnorm(0, 1) T(0, )
  unstructured_sd ~ dnorm(0, 1) T(0, )
}"

chain <- function(seed) {
  data <- list(n = n, observed = cases$cases, expected = cases$expected, basis = basis)
  inits <- list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = seed)
  sampler <- jags.model(textConnection(model), data, inits, n.adapt = iterations %/% 4, quiet = TRUE)
  names <- c("risk", "intercept", "structured_sd", "unstructured_sd")
  draws <- as.matrix(coda.samples(sampler, names, iterations, progress.bar = "none"))
  draws[, c(sprintf("risk[%d]", 1:n), names[-1])]
}
seconds <- system.time(draws <- parallel::mclapply(1:4, chain, mc.cores = 2))[["elapsed"]]
write.table(do.call(rbind, draws), arguments[4], sep = ",", row.names = FALSE, col.names = FALSE)
cat(seconds, "\n")
