#!/usr/bin/env bash
# The linters on all the code, and the type checks on the C source. Run from the project's root.
set -euo pipefail

mapfile -t sources < <(find src -name "*.c")
mapfile -t headers < <(find src -name "*.h")
clang-format --dry-run --Werror "${sources[@]}" "${headers[@]}" tools/*.c

read -ra flags <<<"$(R CMD config --cppflags | sed 's/-I/-isystem /g') \
  $(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars)"
warnings=(-Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Werror)
for file in "${sources[@]}"; do
  gcc -std=gnu11 -O2 "${flags[@]}" "${warnings[@]}" -c "$file" -o /dev/null
done
clang -std=gnu17 -fsyntax-only "${flags[@]}" "${warnings[@]}" "${sources[@]}"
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
