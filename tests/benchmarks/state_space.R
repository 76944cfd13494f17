# Sample the state-space model with JAGS: Rscript state_space.R DATA.R DRAWS.csv ITERATIONS
# Prints the CPU seconds of compiling, adapting, burning in and sampling.
suppressMessages(library(rjags))
arguments <- commandArgs(trailingOnly = TRUE)
source(arguments[1])  # defines `given`, `priors` and `starts`

text <- paste("model {", priors, "
  process_precision ~ dgamma(process[1], process[2])
  x[1] ~ dnorm(log(initial_depletion), process_precision)
  for (t in 1:years) {
    P[t] <- exp(x[t])
    taken[t] <- catch[t] + early[t] * early_catch
    x[t + 1] ~ dnorm(log(max(P[t] + r * P[t] * (1 - P[t]) - taken[t] / K, floor)), process_precision)
  }
  for (j in 1:count) {
    log_q[j] ~ dnorm(0, 1.0E-4)  # for abundance as a share of K, which mixes far better than q
    precision[j] ~ dgamma(observation[1], observation[2])
    observation_variance[j] <- 1 / precision[j]
  }
  for (k in 1:length(log_index)) {
    log_index[k] ~ dnorm(log_q[series[k]] + x[row[k]], precision[series[k]])
  }
  depletion <- P[years]
  MSY <- r * K / 4
  process_variance <- 1 / process_precision
}")

iterations <- as.integer(arguments[3])
seconds <- system.time({
  chains <- lapply(1:4, function(k) c(starts, .RNG.name = "base::Mersenne-Twister", .RNG.seed = k))
  model <- jags.model(textConnection(text), given, chains, n.chains = 4, n.adapt = 1000, quiet = TRUE)
  update(model, 1000, progress.bar = "none")
  watched <- c("K", "r", "MSY", "depletion", "process_variance", "observation_variance")
  draws <- coda.samples(model, watched, iterations, progress.bar = "none")
})
write.csv(as.matrix(draws), arguments[2], row.names = FALSE)
cat(seconds[["user.self"]] + seconds[["sys.self"]])
