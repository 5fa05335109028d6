# glmnet on two classes or survival times. Arguments: a folder with the problem, the family, a task.
suppressMessages({library(glmnet); library(survival)})
arguments <- commandArgs(trailingOnly = TRUE)
path <- function(name) file.path(arguments[1], name)
load <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)
family <- arguments[2]

if (arguments[3] == "golub") {
  data(golub, package = "multtest")
  answer <- c(golub.cl, golub)
} else {
  y <- load("response")
  x <- matrix(load("genes"), length(y), byrow = TRUE)
  if (family == "cox") y <- Surv(y, load("event"))
  # glmnet's own path. With few genes, only its first half: the rest is slow, and overfits.
  steps <- if (nrow(x) > ncol(x)) 50 else 100
  least <- if (nrow(x) > ncol(x)) 1e-4^(49 / 99) else 0.01
  answer <- switch(arguments[3],
    exact = as.matrix(glmnet(x, y, family, lambda = load("lambda"), standardize = FALSE,
                             thresh = 1e-20, maxit = 1e7)$beta),
    seconds = sum(system.time(glmnet(x, y, family, lambda = load("lambda"), standardize = FALSE))[1:2]),
    predict = predict(cv.glmnet(x, y, family = family, foldid = load("folds") + 1,
                                nlambda = steps, lambda.min.ratio = least),
                      matrix(load("new"), ncol = ncol(x), byrow = TRUE), s = "lambda.min")
  )
}
writeBin(as.double(answer), path("answer"))
