# Evaluate the compiled template for driver.py: Rscript serve.R LIBRARY TABLES HERE
#
# A request is a line, "TASK DRAWS". Values come in request.bin and go back in reply.bin, both in
# the working folder; the line "seconds X" then gives the CPU time of the evaluation loop alone.

arguments <- commandArgs(trailingOnly = TRUE)
source(file.path(arguments[3], "data.R"))
dyn.load(TMB::dynlib(arguments[1]))

data <- template_data(arguments[2], arguments[3])
parameters <- list(
  mean_recruitment = 8000, deviation = numeric(26),
  catchability_spain = 1, catchability_portugal = 1,
  fishery_slope = 1, early_survey_slope = 1, late_survey_slope = 1,
  fishery_a50 = 1, early_survey_a50 = 1, late_survey_a50_shift = 0.5
)
build <- function(reporting, ...) {
  TMB::MakeADFun(c(data, reporting = reporting), parameters, DLL = "iberia", silent = TRUE, ...)
}
model <- build(0)
reporter <- build(1, type = "Fun")
size <- length(model$par)

evaluate <- model$env$f
tasks <- list(
  taped = model$fn,
  double = \(x) evaluate(x, type = "double"),
  gradient = model$gr,
  report = \(x) with(reporter$report(x), c(log_prior, log_likelihood, spawning_biomass, numbers))
)

requests <- file("stdin", "r")
while (length(line <- readLines(requests, 1)) > 0) {
  words <- strsplit(line, " ")[[1]]
  task <- tasks[[words[1]]]
  draws <- as.integer(words[2])
  values <- matrix(readBin("request.bin", "double", size * draws), size)
  answers <- vector("list", draws)
  started <- proc.time()
  for (draw in seq_len(draws)) answers[[draw]] <- task(values[, draw])
  seconds <- sum((proc.time() - started)[1:2])
  writeBin(as.numeric(unlist(answers)), "reply.bin")
  cat("seconds", format(seconds, digits = 9), "\n")
  flush(stdout())
}
