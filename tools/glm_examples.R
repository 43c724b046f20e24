# Runs the help-page examples of other packages with sirtr() in place of glm(), and compares each
# fit with glm()'s.
#
#   Rscript tools/glm_examples.R [PATTERN]
#
# PATTERN picks among names such as "stats/anova.glm". Each example that calls glm() runs in a
# forked process, so this needs a Unix. One that uses a network is skipped, as is one that fails
# with glm() itself. The run fails unless three quarters reach their end, and every fit agrees with
# glm()'s or has a reason.

packages <- c("stats", "MASS", "boot", "car", "AER", "sandwich", "multcomp", "emmeans")
seconds <- 120
network <- "(https?|ftp)://|\\b(url|download[.]file|socketConnection|install[.]packages)\\("

# The code of each example that uses glm(), without its comments and \dontrun parts.
glm_examples <- function(package) {
  pages <- tools::Rd_db(package)
  examples <- lapply(pages, function(page) {
    file <- tempfile()
    on.exit(unlink(file))
    tools::Rd2ex(page, file)
    if (file.exists(file)) parse(file, keep.source = FALSE, encoding = "UTF-8")
  })
  names(examples) <- paste0(package, "/", sub("[.]Rd$", "", basename(names(pages))))
  Filter(function(code) "glm" %in% all.names(code), examples)
}

# "agrees", "explained: ..." or "DIFFERS: ...". The coefficients must be within 0.05 standard
# errors, and the standard errors within 1%.
compare <- function(fit, reference) {
  if (inherits(reference, "error")) return("explained: glm() fails")
  own <- stats::coef(fit)
  wanted <- stats::coef(reference)
  if (!identical(is.na(own), is.na(wanted))) return("DIFFERS: in its columns")
  errors <- sqrt(diag(stats::vcov(reference)))
  own_errors <- tryCatch(sqrt(diag(stats::vcov(fit))), error = function(e) Inf)
  slack <- 1e-7 * (1 + abs(wanted)) # for a fit with no residuals
  close <- abs(own - wanted) <= pmax(0.05 * errors, slack, na.rm = TRUE) &
    abs(own_errors - errors) <= 0.01 * errors + slack
  if (all(close, na.rm = TRUE)) return("agrees")
  excess <- stats::deviance(fit) - stats::deviance(reference)
  if (excess > 0.01) return(paste("DIFFERS: its deviance is higher by", signif(excess, 3L)))
  if (length(fit$separated)) return("explained: separation, so there is no finite best value")
  if (!reference$converged) return("explained: glm() did not converge")
  if (excess < -0.01) return("explained: glm() stopped at a higher deviance")
  "DIFFERS: in its coefficients or standard errors"
}

# Makes every sirtr() fit in this process report its verdict. glm() gets the same call, and
# draws on the same random numbers.
watch_fits <- function(report) {
  method <- getS3method("sirtr", "formula", envir = asNamespace("sirtr"))
  registerS3method("sirtr", "formula", envir = asNamespace("sirtr"), function(...) {
    caller <- parent.frame()
    call <- match.call(function(...) NULL, sys.call(), envir = caller)
    run <- function(f) eval(replace(call, 1L, list(f)), caller)
    seed <- globalenv()$.Random.seed
    reference <- tryCatch(suppressWarnings(run(stats::glm)), error = identity)
    assign(".Random.seed", seed, globalenv()) # nolint: object_name_linter.
    fit <- run(method)
    report(compare(fit, reference))
    fit
  })
}

run_example <- function(code, package, with_sirtr) {
  verdicts <- character()
  if (with_sirtr) {
    watch_fits(function(verdict) verdicts <<- c(verdicts, verdict))
    assign("glm", sirtr::sirtr, globalenv())
  }
  grDevices::pdf(NULL)
  sink(file(nullfile(), "w"), type = "message")
  library(package, character.only = TRUE)
  set.seed(1)
  failure <- tryCatch(error = conditionMessage, {
    for (statement in code) {
      result <- withVisible(eval(statement, globalenv()))
      if (result$visible) print(result$value)
    }
    NULL
  })
  where <- if (!is.null(failure)) substr(deparse1(statement), 1L, 70L)
  list(failure = if (!is.null(failure)) paste0(where, "\n      ", failure), verdicts = verdicts)
}

in_fork <- function(expr) {
  job <- parallel::mcparallel(expr, silent = TRUE)
  result <- parallel::mccollect(job, wait = FALSE, timeout = seconds)[[1L]]
  if (is.list(result)) return(result)
  tools::pskill(job$pid, tools::SIGKILL)
  suppressWarnings(parallel::mccollect(job))
  list(failure = "It ran out of time, or crashed.")
}

judge <- function(name, code) {
  package <- dirname(name)
  loadNamespace(package)
  skipped <- if (any(grepl(network, deparse(code)))) "it uses a network"
  result <- if (is.null(skipped)) in_fork(run_example(code, package, TRUE))
  if (!is.null(result$failure) && !is.null(in_fork(run_example(code, package, FALSE))$failure)) {
    skipped <- "it fails with glm() too"
  }
  outcome <- if (is.null(result$failure)) "ends" else paste("STOPS at", result$failure)
  cat(name, ": ", if (is.null(skipped)) outcome else paste("skipped, as", skipped), "\n", sep = "")
  for (verdict in setdiff(result$verdicts, "agrees")) cat("    a fit ", verdict, "\n", sep = "")
  if (is.null(skipped)) result
}

main <- function(pattern = ".") {
  library(sirtr)
  examples <- do.call(c, lapply(packages, glm_examples))
  examples <- examples[grepl(pattern, names(examples))]
  results <- Filter(Negate(is.null), Map(judge, names(examples), examples))
  ended <- vapply(results, function(result) is.null(result$failure), NA)
  verdicts <- unlist(lapply(results, `[[`, "verdicts"))
  cat("\n", sum(ended), " of ", length(ended), " examples run to the end. Their fits:\n", sep = "")
  print(table(verdicts, dnn = NULL))
  mean(ended) >= 0.75 && !any(startsWith(verdicts, "DIFFERS"))
}

if (!do.call(main, as.list(commandArgs(TRUE)))) quit(status = 1L)
