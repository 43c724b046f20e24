# Installs sirtr, fits a model to data that ship with R, and prints its test error.

source("tools/setup.R")
use_writable_library()
install_missing(declared("Imports"))
message("Installing sirtr in ", .libPaths()[[1L]])
install_sirtr(.libPaths()[[1L]])

set.seed(1)
train <- sample(nrow(iris), 100)
fit <- sirtr::sirtr(Species ~ ., iris[train, ], hidden_units = 5)
print(fit)
wrong <- predict(fit, iris[-train, ], type = "class") != iris$Species[-train]
cat("\nTest error:", mean(wrong), "\n")
