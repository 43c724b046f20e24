# Some dense cells of the sweep under the reference BLAS, for sirtr and its peers alike. They are
# those with enough columns for the BLAS to matter.

benchmark <- function(here) {
  for (file in c("problems.R", "sweep-cells.R")) source(file.path(here, file))
  cells <- sweep_cells()
  cells <- cells[cells$storage == "dense" & cells$task != "folds" & cells$family != "poisson" &
    cells$columns >= 100 & cells$rows >= 200 & cells$rows * cells$columns <= 2e7, ]
  cells <- chosen_cells(cells)
  times <- in_new_process(env = with_reference_blas(), cells = cells, function(cells) {
    stopifnot(sirtr(mpg ~ wt, datasets::mtcars)$blas == "reference")
    warm_up()
    time_cells(cells, file.path(here, "results", "reference-times.csv"))
  })
  targets <- cell_targets(times)
  list(times = times, targets = targets[!startsWith(targets$work, "Smaller"), ])
}
