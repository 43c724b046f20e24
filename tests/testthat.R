library(testthat)
library(sirtr)

test_check("sirtr")
