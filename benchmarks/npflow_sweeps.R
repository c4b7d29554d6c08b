# Times NPflow's skew-t sampler. Arguments: a CSV of standardised events, sweeps, components.
# Prints the processor seconds, the last number of components, and each sweep's log-likelihood.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(NPflow))
events <- t(as.matrix(read.csv(arguments[1])))
d <- nrow(events)
prior <- list(
  b_xi = rep(0, d), b_psi = rep(0, d), kappa = 0.001, D_xi = 50, D_psi = 10,
  nu = d + 3, lambda = 0.3 * diag(d)
)
set.seed(1)
used <- system.time(
  chain <- DPMGibbsSkewT(
    events, prior, a = 1, b = 1, N = as.integer(arguments[2]), doPlot = FALSE,
    nbclust_init = as.integer(arguments[3]), diagVar = FALSE, verbose = FALSE
  )
)
last <- tail(chain$mcmc_partitions, 1)[[1]]
cat(used[[1]] + used[[2]], length(unique(last)), sapply(chain$logposterior_list, `[`, 1))
