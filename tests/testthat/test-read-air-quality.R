# Invented readings in the layout of the real file.
lines <- c(
  paste0(
    "Date;Time;CO(GT);PT08.S1(CO);C6H6(GT);",
    "PT08.S2(NMHC);PT08.S3(NOx);PT08.S4(NO2);PT08.S5(O3);T;RH;;"
  ),
  "10/03/2004;22.00.00;1;1001;1,5;502;503;1504;505;-1,5;40;;",
  "10/03/2004;23.00.00;1;-200;-200;-200;-200;-200;-200;-200;-200;;",
  "11/03/2004;00.00.00;-200;1011;12;512;513;1514;515;20;41,5;;",
  ";;;;;;;;;;;;"
)
expected <- data.frame(
  time = as.POSIXct(c("2004-03-10 22:00", "2004-03-11 00:00"), "UTC"), co = c(1001, 1011),
  nmhc = c(502, 512), nox = c(503, 513), no2 = c(1504, 1514), o3 = c(505, 515),
  temperature = c(-1.5, 20), humidity = c(40, 41.5), benzene = c(1.5, 12)
)

read_lines <- function(lines) air_quality(withr::local_tempfile(lines = lines))

test_that("re-saved files give the same numbers and times", {
  date <- function(to) sub("^(..)/(..)/20(..)", to, lines)
  spellings <- list(
    lines, chartr(",;", ".,", lines), chartr(";", "\t", lines), c("Air data", "", lines),
    date("20\\3-\\2-\\1"), date("\\2/\\1/20\\3"), date("\\1-Mar-\\3"), lines[c(1, 4:2)],
    gsub("([^;]+)", "\"\\1\"", lines), gsub(";1([05][01][14]);", ";1.\\1;", lines),
    sub("22.00.00", "10:00 PM", sub("00.00.00", "12:00 AM", lines)),
    sub(";1001;", ";1\u00a0001;", lines), gsub(";", " ; ", tolower(lines))
  )
  for (spelling in spellings) expect_identical(read_lines(spelling), expected)
})

test_that("a file that cannot be trusted is refused with the cause", {
  expect_refusal(read_lines(sub(";RH", ";XX", lines)), "lacks the column `RH`")
  expect_refusal(read_lines(sub("41,5", "415", lines)), "Line 4.*`RH` is \"415\"")
  expect_refusal(read_lines(chartr(";", ",", lines)), "Line 2.*fields")
  expect_refusal(read_lines(sub("11/03", "31/02", lines)), "Line 4.*`Date`")
  expect_refusal(read_lines(lines[1:2]), "either way round")
  expect_refusal(read_lines(lines[c(1:4, 4)]), "Line 5.*repeats")
  expect_refusal(read_lines("a,b"), "no heading")
})

test_that("the download is checked, cached, and explained when it fails", {
  skip_if_not(nzchar(Sys.which("zip")))
  folder <- withr::local_tempdir()
  withr::local_envvar(R_USER_CACHE_DIR = file.path(folder, "cache"), SIRTR_DATA_DIR = "")
  cache <- tools::R_user_dir("sirtr", "cache")
  csv <- file.path(folder, air_source$name)
  archive <- file.path(folder, "air.zip")
  writeLines(lines, csv)
  utils::zip(archive, csv, "-jq", zip = "zip")
  source <- modifyList(air_source, list(url = paste0("file://", archive)))

  expect_refusal(find_air_quality(source), "not the expected data")
  expect_length(list.files(cache, all.files = TRUE, no.. = TRUE), 0)
  source$md5 <- unname(tools::md5sum(csv))
  expect_identical(find_air_quality(source), file.path(cache, air_source$name))
  expect_identical(air_quality(), expected)

  unlink(c(archive, cache), recursive = TRUE)
  expect_refusal(find_air_quality(source), "Download .*air.zip and put its AirQualityUCI.csv in")
  withr::local_envvar(SIRTR_DATA_DIR = folder)
  expect_identical(find_air_quality(source), csv)
})

test_that("every variant of the real file gives the original's result", {
  skip_without_data()
  air <- air_quality()
  expect_identical(dim(air), c(8991L, 9L))
  expect_false(anyNA(air))
  expect_identical(format(air$time[6294], "%F"), "2004-12-04")
  expect_identical(unname(tools::md5sum(data_path(air_source$name))), air_source$md5)
  variants <- list.files(data_path("air-variants"), full.names = TRUE)
  expect_gt(length(variants), 0)
  for (file in variants) expect_identical(air_quality(file), air)
})
