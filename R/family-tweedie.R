record_tweedie <- function(power = 1.5, link = "log") {
  power <- check_number(power, "power", "not_negative", optional = FALSE)
  if (power > 0 && power < 1) stop_argument("power", "0, or at least 1", power)
  link <- check_choice(link, "link", names(link_powers))
  # (a^q - b^q) / q, with its limit at q = 0.
  gap <- function(a, b, q) if (q == 0) log(a / b) else (a^q - b^q) / q
  object <- stats::quasi(link = stats::make.link(link), variance = list(
    name = paste0("mu^", power), varfun = function(mu) mu^power,
    validmu = function(mu) power == 0 || all(mu > 0),
    dev.resids = function(y, mu, wt) {
      2 * wt * (ifelse(y == 0, 0, y * gap(y, mu, 1 - power)) - gap(y, mu, 2 - power))
    },
    initialize = expression(n <- rep(1, nobs), mustart <- y + 0.1 * (y == 0))
  ))
  object$family <- "tweedie"
  record <- glm_record(object, link = link_powers[[link]], power = power)
  record$title <- paste0("tweedie of power ", power, " with ", link, " link")
  if (power >= 2) record$outside <- outside_interval(0, Inf, "positive values", open = TRUE)
  record
}
