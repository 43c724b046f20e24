#' The air-quality data of the paper
#'
#' Hourly readings from five metal-oxide sensors in an Italian city, from March 2004 to April 2005,
#' with a reference analyser's benzene. They are not part of the package, as their description at
#' the UCI Machine Learning Repository excludes commercial use.
#'
#' Without `file`, `AirQualityUCI.csv` is looked for in the folder that the environment variable
#' `SIRTR_DATA_DIR` names, and then in `tools::R_user_dir("sirtr", "cache")`. Failing both, it is
#' downloaded from UCI, checked, and kept in the second folder.
#'
#' @param file The path of `AirQualityUCI.csv`. A copy that a spreadsheet has saved, with other
#'   separators, decimal marks or dates, gives the same result.
#' @return A data frame of the 8991 hours that have a benzene value, in order: `time` (the clock
#'   time, labelled UTC); the sensors `co`, `nmhc`, `nox`, `no2` and `o3`; `temperature` (Celsius);
#'   `humidity` (percent); and `benzene` (micrograms per cubic metre).
#' @source De Vito, Massera, Piga, Martinotto and Di Francia (2008). \doi{10.24432/C59K5F}
#' @examplesIf file.exists(file.path(Sys.getenv("SIRTR_DATA_DIR"), "AirQualityUCI.csv"))
#' air <- air_quality()
#' sirtr(benzene ~ . - time, air)
#' @export
air_quality <- function(file = NULL) read_air_quality(check_path(file %||% find_air_quality()))

air_source <- list(
  name = "AirQualityUCI.csv",
  url = "https://archive.ics.uci.edu/static/public/360/air+quality.zip",
  md5 = "a05a884eb5a0578e20c504cc48ba7c0d"
)

find_air_quality <- function(source = air_source) {
  cached <- file.path(tools::R_user_dir("sirtr", "cache"), source$name)
  folder <- Sys.getenv("SIRTR_DATA_DIR")
  places <- c(if (nzchar(folder)) file.path(folder, source$name), cached)
  if (any(file.exists(places))) return(places[file.exists(places)][[1L]])
  problem <- tryCatch(download_air_quality(source, cached), error = identity, warning = identity)
  if (!inherits(problem, "condition")) return(cached)
  stop_sirtr(
    "Cannot get the air-quality data: ", conditionMessage(problem), "\nDownload ", source$url,
    " and put its ", source$name, " in \"", dirname(cached), "\" or in the folder that ",
    "`SIRTR_DATA_DIR` names, or pass it as `file`.",
    class = "sirtr_error_download"
  )
}

# The work is done beside the final place, so that one rename completes it.
download_air_quality <- function(source, path) {
  work <- tempfile("partial-", dirname(path))
  dir.create(work, recursive = TRUE)
  on.exit(unlink(work, recursive = TRUE))
  archive <- file.path(work, "archive.zip")
  utils::download.file(source$url, archive, mode = "wb", quiet = TRUE)
  unpacked <- utils::unzip(archive, source$name, exdir = work)
  if (!identical(unname(tools::md5sum(unpacked)), source$md5)) {
    stop_sirtr("the download is not the expected data.")
  }
  file.rename(unpacked, path)
}
