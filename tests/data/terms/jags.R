# The three stock files of this folder, written again for JAGS. It shares no code with lib.
# In this folder, `Rscript jags.R` writes jags.csv. It needs JAGS and rjags.
suppressMessages(library(rjags))
catch <- read.csv("catch.csv")
indices <- read.csv("indices.csv")
survey <- indices$series == "Survey"
log_sd <- function(cv) sqrt(log(1 + cv^2))
beta_shapes <- function(mean, sd) c(mean, 1 - mean) * (mean * (1 - mean) / sd^2 - 1)
given <- list(
  n = nrow(catch), recorded = catch$catch, log_index = log(indices$index),
  series = ifelse(survey, 1, 2), row = floor(indices$year) - catch$year[1] + 1,
  fraction = ifelse(survey, 0.75, indices$year %% 1),
  K_sd = log_sd(0.8), r_sd = log(0.6 / 0.15) / (2 * qnorm(0.975)), q_sd = log_sd(0.2),
  catch_sd = log_sd(0.3), peak_sd = log_sd(0.3),
  first = beta_shapes(0.9, 0.05), last = beta_shapes(0.4, 0.05), one = 1, inside = 1
)
given$shapes <- exp(seq(log(0.2), log(10), length.out = 2000))
given$peaks <- given$shapes^(1 / (1 - given$shapes))

population <- "
  K ~ dlnorm(log(12000), K_sd^-2)
  r ~ dlnorm(log(0.3), r_sd^-2)
  initial_depletion ~ dbeta(first[1], first[2])
  x[1] ~ dnorm(log(initial_depletion), 1 / process_variance)
  for (t in 1:n) {
    expected[t] <- log(max(P[t] + r * P[t] * (1 - P[t]^(m - 1)) / (m - 1) - C[t] / K, 1e-4))
    x[t + 1] ~ dnorm(expected[t], 1 / process_variance)
  }
  for (t in 1:(n + 1)) { P[t] <- exp(x[t]) }
  MSY <- r / m * bmsy_over_k * K
  B_over_Bmsy <- P[n] / bmsy_over_k
  F_over_Fmsy <- C[n] / (K * P[n]) / (r / m)
  catch_2005 <- C[15]
  process_error_2005 <- x[16] - expected[15]"
schaefer_with_catch_error <- "
  m <- 2
  bmsy_over_k <- 0.5
  process_precision ~ dgamma(4, 0.01)
  process_variance <- 1 / process_precision
  for (t in 1:n) { C[t] ~ dlnorm(log(recorded[t]), catch_sd^-2) }"
estimated_shape <- "
  bmsy_over_k ~ dlnorm(log(0.4), peak_sd^-2) T(0.2, 0.7)
  m <- interp.lin(bmsy_over_k, peaks, shapes)
  log_process_variance ~ dunif(log(0.001), log(0.01))
  process_variance <- exp(log_process_variance)
  C <- recorded
  inside ~ dinterval(P[10], c(0.5, 0.65))"
# An observed 1 multiplies the posterior by its chance, which is here a density over 10.
last_depletion <- "one ~ dbern(ifelse(P[n] < 1, dbeta(min(P[n], 0.999), last[1], last[2]) / 10, 0))"
observations <- function(errors) paste("
  q_Survey ~ dlnorm(log(0.6), q_sd^-2)
  log_qK ~ dunif(-10, 20)
  q_CPUE <- exp(log_qK) / K
  q <- c(q_Survey, q_CPUE)
  for (j in 1:2) { precision[j] ~ dgamma(2, 0.02) }
  variance_Survey <- 1 / precision[1]
  for (k in 1:length(log_index)) {
    fitted[k] <- log(q[series[k]] * K * ((1 - fraction[k]) * P[row[k]] + fraction[k] * P[row[k] + 1]))
    log_index[k] ~", errors, "}")

models <- list(
  "student-t" = c(schaefer_with_catch_error, observations("dt(fitted[k], precision[series[k]], 4)")),
  "shape" = c(estimated_shape, last_depletion, observations("dnorm(fitted[k], precision[series[k]])")),
  "catch-only" = c(schaefer_with_catch_error, last_depletion)
)
watched <- c(
  "K", "r", "initial_depletion", "process_variance", "bmsy_over_k", "MSY", "B_over_Bmsy",
  "F_over_Fmsy", "catch_2005", "process_error_2005", "q_Survey", "q_CPUE", "variance_Survey"
)
found <- lapply(names(models), function(name) {
  text <- paste(c("model {", population, models[[name]], "}"), collapse = "\n")
  starts <- lapply(1:4, function(k) list(
    K = 10000, r = 0.35, x = log(seq(0.9, 0.35, length.out = given$n + 1)) - 0.1,
    .RNG.name = "base::Mersenne-Twister", .RNG.seed = k
  ))
  model <- suppressWarnings(jags.model(textConnection(text), given, starts, 4, 2000, quiet = TRUE))
  update(model, 5000, progress.bar = "none")
  own <- intersect(watched, variable.names(model))
  chains <- coda.samples(model, own, 150000, thin = 10, progress.bar = "none")
  draws <- as.matrix(chains)
  rows <- data.frame(
    model = name, quantity = colnames(draws), mean = colMeans(draws), sd = apply(draws, 2, sd),
    ess = round(effectiveSize(chains))
  )
  rows[rows$sd > 0, ]
})
found <- do.call(rbind, found)
found[c("mean", "sd")] <- signif(found[c("mean", "sd")], 5)
write.csv(found, "jags.csv", row.names = FALSE, quote = FALSE)
