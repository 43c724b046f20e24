# Crosses family, setting and verb. Each setting has a twin that is the same model by another road.
# A cell must give the twin's answer, or be one of the refusals that are listed here.

slope_of <- function(x) unname(if (is.matrix(x)) x[, "a"] else x[["a"]])
error_of <- function(covariance) unname(diag(covariance)[grep("(^|:)a$", rownames(covariance))])

verbs <- list(
  coef = function(fit, own) slope_of(coef(fit)),
  predict = function(fit, own) predict(fit, own$new),
  saved = function(fit, own) predict(unserialize(serialize(fit, NULL)), own$new),
  deviance = function(fit, own) deviance(fit),
  se_fit = function(fit, own) predict(fit, own$new, type = "link", se.fit = TRUE)$se.fit,
  summary = function(fit, own) coef(summary(fit))[grep("(^|:)a$", rownames(vcov(fit))), 2],
  robust = function(fit, own) error_of(vcov(fit, type = "HC1")),
  cluster = function(fit, own) error_of(vcov(fit, cluster = own$cluster)),
  drop1 = function(fit, own) drop1(fit, "a")[2, 1:2],
  loglik = function(fit, own) c(logLik(fit)),
  residuals = function(fit, own) residuals(fit)
)
inference <- c("se_fit", "summary", "robust", "cluster", "drop1")

by_formula <- function(family, data, formula = y ~ a + h, ...) {
  list(fit = sirtr(formula, data, family = family, ...), cluster = ~k)
}

by_matrix <- function(family, data, storage, ...) {
  x <- storage(model.matrix(~ a + h, data)[, -1])
  list(fit = sirtr(x, data$y, family = family, ...), new = x[1:3, ], cluster = data$k)
}

as_sparse <- function(x) Matrix::Matrix(x, sparse = TRUE)

settings <- list(
  matrix = list(function(f, d) by_matrix(f, d, identity), by_formula),
  sparse = list(function(f, d) by_matrix(f, d, as_sparse), by_formula),
  shards = list(function(f, d) by_formula(f, in_shards(d)), by_formula),
  offset = list(
    function(f, d) by_formula(f, d, y ~ a + h + offset((h == 2) / 2)), by_formula
  ),
  weights = list(
    function(f, d) list(fit = sirtr(y ~ a + h, d, family = f, weights = k %% 3)),
    function(f, d) by_formula(f, d[rep(seq_len(nrow(d)), d$k %% 3), ]),
    verbs = c("coef", "predict", "saved", "deviance")
  ),
  lasso = list(
    function(f, d) by_formula(f, in_shards(d), penalty = 0.02, mixture = 1),
    function(f, d) by_matrix(f, d, as_sparse, penalty = 0.02, mixture = 1),
    refused = inference
  )
)

for (name in names(route_families)) {
  test_that(paste("every setting and verb works or is refused for the family", name), {
    data <- subset(route_table(name, 240), !is.na(a))
    family <- route_families[[name]]
    for (setting in names(settings)) {
      how <- settings[[setting]]
      if (name == "multinomial" && setting == "offset") {
        expect_refusal(how[[1]](family, data), "takes no `offset`")
        next
      }
      pair <- lapply(how[1:2], function(make) c(make(family, data), list(new = data[1:3, ])))
      refused <- c(how$refused, switch(name, huber = c("drop1", "loglik"), quantile = "drop1"))
      for (verb in how$verbs %||% names(verbs)) {
        answer <- function(own) verbs[[verb]](own$fit, own)
        if (verb %in% refused) {
          expect_error(answer(pair[[1]]), class = "sirtr_error", label = paste(setting, verb))
          next
        }
        found <- answer(pair[[1]])
        expect_true(length(found) && all(is.finite(unlist(found))), label = paste(setting, verb))
        expect_equal(found, answer(pair[[2]]),
          tolerance = 2e-3, ignore_attr = TRUE, label = paste(setting, verb)
        )
      }
    }
  })
}
