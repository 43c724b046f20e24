#!/usr/bin/env bash
# Runs the tests on Debian's arm64 R, emulated by qemu-user. From the project's root:
#
#   bash tools/test-arm64.sh [FILTER]
#
# It needs Debian with R, gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user-static. The
# arm64 packages are unpacked in a cache, and nothing is installed on the system. Tests that need a
# package that is not unpacked there skip. Emulated code is about twenty times slower.
set -euo pipefail

sysroot=${SIRTR_ARM64_ROOT:-${XDG_CACHE_HOME:-$HOME/.cache}/sirtr-arm64}
r_home=$sysroot/usr/lib/R
libraries=$sysroot/usr/lib/aarch64-linux-gnu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# apt gets a state of its own, in which the machine is an empty arm64 one.
unpack_r() {
  mkdir -p "$sysroot" "$work"/apt/{lists,archives}/partial
  touch "$work/apt/status"
  local apt=(
    apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o APT::Sandbox::User="$(id -un)"
    -o Dir::State="$work/apt" -o Dir::State::status="$work/apt/status" -o Dir::Cache="$work/apt"
  )
  "${apt[@]}" update
  "${apt[@]}" install -y --download-only --no-install-recommends \
    r-base-core libopenblas0-pthread r-cran-{cli,data.table,mass,matrix,testthat,withr}
  for package in "$work"/apt/archives/*.deb; do dpkg-deb -x "$package" "$sysroot"; done
  find "$sysroot" -type l -lname '/*' | while read -r link; do
    ln -sfn "$sysroot$(readlink "$link")" "$link"
  done
  cp "$sysroot/usr/lib/R/etc/Renviron.ucf" "$sysroot/etc/R/Renviron"

  # Tests start R again through Rscript, so both become scripts that go through the emulator.
  cat >"$r_home/bin/R" <<EOF
#!/bin/sh
export R_HOME="$r_home" R_SHARE_DIR="$sysroot/usr/share/R/share"
exec qemu-aarch64-static -L "$sysroot" \
  -E LD_LIBRARY_PATH="$r_home/lib:$libraries/openblas-pthread:$libraries" "$r_home/bin/exec/R" "\$@"
EOF
  cat >"$r_home/bin/Rscript" <<EOF
#!/bin/sh
file=\$1
shift
exec "$r_home/bin/R" --no-echo --no-restore --file="\$file" --args "\$@"
EOF
  touch "$sysroot/complete"
}

# This machine's R installs the package with the cross compiler.
install_sirtr() {
  mkdir "$work/sirtr" "$work/library"
  cp -r DESCRIPTION LICENSE NAMESPACE R inst src "$work/sirtr"
  cat >"$work/cross.mk" <<EOF
CC = aarch64-linux-gnu-gcc
CFLAGS = -O2
LIBR = $r_home/lib/libR.so
BLAS_LIBS = $libraries/openblas-pthread/libblas.so.3
LAPACK_LIBS = $libraries/openblas-pthread/liblapack.so.3
FLIBS =
EOF
  R_MAKEVARS_USER=$work/cross.mk R CMD INSTALL --preclean --no-test-load --no-docs \
    -l "$work/library" "$work/sirtr" >"$work/install.log" 2>&1 || { tail "$work/install.log"; exit 1; }
}

[[ -e $sysroot/complete ]] || unpack_r
install_sirtr

cat >"$work/test.R" <<'EOF'
cat(R.version$platform, "\n")
testthat::test_dir("tests/testthat",
  filter = commandArgs(TRUE), reporter = "summary", package = "sirtr", load_package = "installed"
)
EOF
R_LIBS=$work/library R_LIBS_SITE=$r_home/site-library R_LIBS_USER=$work/library NOT_CRAN=true \
  "$r_home/bin/Rscript" "$work/test.R" "${1:-.}"
