# The tables of the benchmark of `hidden_units = "auto"`. Each has its response in `y`.

with_response <- function(table, response, drop = character()) {
  table <- as.data.frame(table)
  y <- eval(substitute(response), table)
  table <- table[setdiff(names(table), c(all.vars(substitute(response)), drop))]
  table[] <- lapply(table, function(x) if (is.character(x)) factor(x) else x)
  names(table) <- make.names(names(table), unique = TRUE)
  droplevels(cbind(table, y)[!is.na(y), ])
}

csv_table <- function(file, header = FALSE, ...) {
  utils::read.csv(data_path(file), header = header, ...)
}

libsvm_table <- function(...) {
  parts <- lapply(data_path(c(...)), sirtr::read_libsvm)
  x <- do.call(rbind, lapply(parts, function(part) as.matrix(part$x)))
  data.frame(x, y = factor(unlist(lapply(parts, `[[`, "y"))))
}

package_table <- function(name, package) {
  found <- new.env()
  utils::data(list = name, package = package, envir = found)
  found[[name]]
}

horse_colic <- function() {
  table <- csv_table("horse-colic.csv.xz", na.strings = "?")
  with_response(table, factor(V24), paste0("V", c(3, 23, 25:28)))
}

covtype <- function(rows = 500000) {
  data <- read_covtype("covtype_7class.rda")
  set.seed(1)
  used <- sample(length(data$y), rows)
  data.frame(data$x[used, ], y = factor(data$y[used]))
}

# In order of size. Every third table of each list was kept aside until the defaults were settled.
public_tables <- alist(
  horse_colic = horse_colic(),
  german = read_table("german.numer"),
  wine = read_table("winequality-red"),
  abalone = with_response(csv_table("abalone.csv.xz"), V9),
  phoneme = with_response(csv_table("phoneme.csv.xz"), factor(V6)),
  ccpp = read_table("ccpp"),
  phishing = libsvm_table("phishing.xz"),
  mammography = with_response(csv_table("mammography.csv.xz"), factor(V7)),
  cina = libsvm_table("cina0.xz"),
  htru2 = with_response(csv_table("HTRU_2.csv.xz", skip = 1), factor(V9)),
  magic = read_table("magic04"),
  letter = libsvm_table("letter.scale.xz", "letter.scale.t"),
  california = read_table("cal_housing"),
  adult = read_table("adult"),
  bank = read_table("bank"),
  ijcnn = libsvm_table("ijcnn1.bz2"),
  cod_rna = libsvm_table("cod-rna.xz"),
  covtype = covtype()
)

package_tables <- alist(
  boston = with_response(package_table("BostonHousing", "mlbench"), medv),
  soybean = with_response(package_table("Soybean", "mlbench"), Class),
  pima = with_response(package_table("PimaIndiansDiabetes2", "mlbench"), diabetes),
  vehicle = with_response(package_table("Vehicle", "mlbench"), Class),
  sacramento = with_response(package_table("Sacramento", "modeldata"), log(price)),
  vowel = with_response(package_table("Vowel", "mlbench"), Class),
  concrete = with_response(package_table("concrete", "modeldata"), compressive_strength),
  attrition = with_response(package_table("attrition", "modeldata"), Attrition),
  cells = with_response(package_table("cells", "modeldata"), class, "case"),
  ames = with_response(package_table("ames", "modeldata"), log(Sale_Price)),
  hpc = with_response(package_table("hpc_data", "modeldata"), class),
  credit = with_response(package_table("credit_data", "modeldata"), Status),
  churn = with_response(package_table("mlc_churn", "modeldata"), churn),
  stackoverflow = with_response(package_table("stackoverflow", "modeldata"), Salary),
  telecom = with_response(package_table("wa_churn", "modeldata"), churn)
)

auto_tables <- c(public_tables, package_tables)
kept_aside <- names(auto_tables)[c(FALSE, FALSE, TRUE)]
