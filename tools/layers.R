# Lists the calls in R/ that go up against the layers, and fails if there are more than MOST.
#
#   Rscript tools/layers.R [MOST]
#
# A file's prefix names its layer, and a file with any other name is an entry point. A call is a
# pair of top-level definitions, of which the first calls the second or passes it by name.

source("tools/setup.R")
most <- as.integer(c(commandArgs(TRUE), 15L)[[1L]])
layers <- c(
  "utils", "read", "family", "input", "source", "gram", "problem", "fit", "path", "network",
  "inference", "method", "compat", "entry"
)

# control.R only checks settings, and every layer may use it.
layer_of <- function(file) {
  prefix <- sub("[-.].*", "", sub("^control[.]R$", "utils", file))
  match(prefix, layers, nomatch = length(layers))
}

is_call_to <- function(code, name) is.call(code) && identical(code[[1L]], as.name(name))

# A row for each top-level assignment in a file, with the global names that its value uses.
definitions_in <- function(file) {
  code <- as.list(parse(file.path("R", file), keep.source = FALSE))
  code <- Filter(function(line) is_call_to(line, "<-") && is.name(line[[2L]]), code)
  do.call(rbind, lapply(code, function(line) {
    wrapped <- as.function(list(line[[3L]]), baseenv())
    data.frame(
      name = as.character(line[[2L]]), file, is_function = is_call_to(line[[3L]], "function"),
      uses = I(list(suppressWarnings(codetools::findGlobals(wrapped))))
    )
  }))
}

defined <- do.call(rbind, lapply(list.files("R", "[.]R$"), definitions_in))
functions <- defined[defined$is_function, ]
caller <- rep(seq_len(nrow(defined)), lengths(defined$uses))
callee <- match(unlist(defined$uses), functions$name)
calls <- data.frame(
  file = defined$file[caller], caller = defined$name[caller],
  callee = functions$name[callee], its_file = functions$file[callee]
)[!is.na(callee), ]
upward <- calls[layer_of(calls$its_file) > layer_of(calls$file), ]

options(width = 150L)
if (nrow(upward)) print(upward, row.names = FALSE, right = FALSE)
cat(nrow(upward), "of", nrow(calls), "calls go up against the layers, and", most, "may.\n")
quit(status = nrow(upward) > most)
