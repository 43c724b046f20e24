# What the scripts in this folder share. They run from the project's root, and need no root user.

if (!file.exists("src/solver/sirtr.c")) stop("Run this from the project's root.", call. = FALSE)

# The first library if it can be written, or else the user's own, which is then made.
use_writable_library <- function() {
  if (file.access(.libPaths()[[1L]], 2L) == 0L) return(invisible())
  own <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1L]][[1L]])
  dir.create(own, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(own, .libPaths()))
}

# `least` gives each package's oldest usable version, by name.
install_missing <- function(least) {
  missing <- function() {
    usable <- function(name, version) {
      nzchar(system.file(package = name)) && utils::packageVersion(name) >= version
    }
    names(least)[!mapply(usable, names(least), least)]
  }
  if (length(missing()) == 0L) return(invisible())
  use_writable_library()
  if (any(getOption("repos", "@CRAN@") == "@CRAN@")) {
    utils::chooseCRANmirror(ind = 1L, local.only = TRUE)
  }
  utils::install.packages(missing(), Ncpus = 2L)
  if (length(missing())) stop("Could not install ", toString(missing()), ".", call. = FALSE)
}

# The packages in a field of DESCRIPTION, as install_missing() takes them.
declared <- function(field) {
  entries <- trimws(strsplit(read.dcf("DESCRIPTION", field), ",")[[1L]])
  versions <- ifelse(grepl(">=", entries), gsub(".*>=\\s*|[)]", "", entries), "0.0")
  stats::setNames(versions, sub("[ (].*", "", entries))
}

# Builds in a copy, so that no object file is stale and none is left behind.
install_sirtr <- function(library) {
  copy <- tempfile("sirtr-")
  dir.create(copy)
  on.exit(unlink(copy, recursive = TRUE))
  parts <- c("DESCRIPTION", "LICENSE", "NAMESPACE", "R", "inst", "man", "src")
  file.copy(parts, copy, recursive = TRUE)
  unlink(list.files(file.path(copy, "src"), "[.](o|so|dll)$", full.names = TRUE, recursive = TRUE))
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
  arguments <- c("CMD", "INSTALL", "-l", shQuote(library), shQuote(copy))
  log <- suppressWarnings(system2(file.path(R.home("bin"), "R"), arguments, TRUE, TRUE))
  if (!is.null(attr(log, "status"))) {
    writeLines(log)
    stop("sirtr did not install.", call. = FALSE)
  }
}
