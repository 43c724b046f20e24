#!/usr/bin/env bash
# The linters on all the code, and the type checks on the C source. Run from the project's root.
set -euo pipefail

mapfile -t sources < <(find src -name "*.c")
mapfile -t headers < <(find src -name "*.h")
clang-format --dry-run --Werror "${sources[@]}" "${headers[@]}" tools/*.c
bash tools/compile.sh gcc clang

read -ra flags <<<"$(R CMD config --cppflags | sed 's/-I/-isystem /g') \
  $(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars)"
clang-tidy --quiet "${sources[@]}" -- "${flags[@]}" 2>&1 | sed '/warnings* generated/d'

Rscript -e '
  options(warn = 2)
  files <- list.files(c("R", "inst", "tests", "tools", "vignettes"), "[.]R(md)?$",
    full.names = TRUE, recursive = TRUE
  )
  lints <- unlist(lapply(files, lintr::lint), recursive = FALSE)
  for (lint in lints) print(lint)
  quit(status = length(lints) > 0)
'
