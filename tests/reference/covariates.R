# Writes covariates.json: R's design matrices, and survreg's fits of the motorettes.
# Run from this folder: Rscript covariates.R > covariates.json
library(survival)
numbers <- function(x) paste0("[", paste(sprintf("%.15g", x), collapse = ", "), "]")
set.seed(1)
d <- expand.grid(m = c("New", "Old", "Mid"), k = c("p", "q"), s = c(50, 60), stringsAsFactors = FALSE)
d <- rbind(d, d)
d$m <- factor(d$m, unique(d$m))
d$a <- round(runif(24, 1, 3), 2)
d$b <- round(runif(24, 1, 9), 2)
terms <- c(
  "a + b", "a * b", "m", "m - 1", "0 + m + k", "m * a", "m:a", "a + m:a", "m * k", "m:k - 1",
  "m + m:k", "b:m + a", "(a + b) * k", "a * b * k - a:b:k", "factor(s) * a", "a + I(a^2)",
  "log(a) + log10(b) + sqrt(a * b) + exp(-a)", "I(1 / (a + 273.15)) + I(-b^2 / 2)",
  "a + offset(log(b))", "a - 1 + k"
)
matrices <- sapply(terms, function(text) {
  x <- model.matrix(as.formula(paste("~", text)), d)
  columns <- sprintf('"%s": %s', colnames(x), apply(x, 2, numbers))
  sprintf('"%s": {%s}', text, paste(columns, collapse = ", "))
})
motors <- read.csv("../../stressfit/data/sets/motorettes.csv")
motors$x <- 11604.518 / (motors$celsius + 273.15)
fits <- sapply(c("weibull", "lognormal", "exponential"), function(family) {
  fit <- survreg(Surv(hours, failed) ~ x, motors, dist = family, rel.tolerance = 1e-13)
  b10 <- predict(fit, data.frame(x = 11604.518 / 403.15), type = "quantile", p = 0.1, se.fit = TRUE)
  sprintf(
    '"%s": {"coefficients": %s, "se": %s, "sigma": %.15g, "loglik": %s, "B10": %s}', family,
    numbers(coef(fit)), numbers(sqrt(diag(vcov(fit)))[1:2]), fit$scale, numbers(fit$loglik),
    numbers(unlist(b10))
  )
})
words <- function(x) paste0('["', paste(x, collapse = '", "'), '"]')
cat(sprintf(
  '{"table": {"m": %s, "k": %s, "s": %s, "a": %s, "b": %s},\n"matrices": {\n%s},\n"survreg": {\n%s}}\n',
  words(d$m), words(d$k), numbers(d$s), numbers(d$a), numbers(d$b),
  paste(matrices, collapse = ",\n"), paste(fits, collapse = ",\n")
))
