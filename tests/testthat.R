library(testthat)
library(sirtr)

test_check("sirtr", filter = Sys.getenv("SIRTR_TEST_FILTER", "."))
