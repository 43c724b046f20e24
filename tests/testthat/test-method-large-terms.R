test_that("a large factor gets one line, and keeps its coefficients", {
  data <- transform(simulate_table(900, "gaussian"), id = gl(150, 6))
  fit <- sirtr(y ~ id + a + f, data)
  reference <- lm(y ~ id + a + f, data)
  ends <- signif(range(coef(reference)[2:150]), 4)
  line <- paste0("id: 149 coefficients from ", ends[1], " to ", ends[2], "; see coef()")
  for (shown in list(capture.output(fit), capture.output(summary(fit)))) {
    expect_true(line %in% shown)
    expect_match(shown, "fv", all = FALSE)
    expect_false(any(grepl("id2", shown)))
  }
  expect_equal(coef(summary(fit)), coef(summary(reference)))
  expect_output(print(summary(sirtr(y ~ 0 + id, data))), "id: 150 coefficients")
  expect_output(print(sirtr(f ~ a + id:b, data, penalty = 1)), "id:b: 450 coefficients")
})
