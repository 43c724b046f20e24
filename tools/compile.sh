#!/usr/bin/env bash
# Compiles all the C with each compiler that is named, and fails on any warning. A cross compiler
# gets this machine's R headers. Run from the project's root.
#
#   bash tools/compile.sh gcc aarch64-linux-gnu-gcc x86_64-w64-mingw32-gcc
set -euo pipefail

read -ra flags <<<"$(R CMD config --cppflags | sed 's/-I/-isystem /g') \
  $(sed -n 's/^PKG_CPPFLAGS = //p' src/Makevars)"
warnings=(-Wall -Wextra -Wpedantic -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Werror)
mapfile -t sources < <(find src -name "*.c")

for compiler in "${@:?Name a compiler.}"; do
  # GCC finds some faults only as it optimises. Clang's warnings all come from its front end.
  depth=(-std=gnu11 -O2 -S -o /dev/null)
  [[ $compiler == clang ]] && depth=(-std=gnu17 -fsyntax-only)
  for file in "${sources[@]}"; do
    "$compiler" "${depth[@]}" "${flags[@]}" "${warnings[@]}" "$file"
  done
  echo "$compiler compiled ${#sources[@]} files without a warning"
done
