# Times glmnet for grace_speed.py. Arguments: a folder with the problem, a threshold, repeats.
suppressMessages(library(glmnet))
arguments <- commandArgs(trailingOnly = TRUE)
path <- function(name) file.path(arguments[1], name)
load <- function(name) readBin(path(name), "double", file.size(path(name)) / 8)

design <- sparseMatrix(i = load("rows"), j = load("columns"), x = load("values"), index1 = FALSE)
response <- load("response")
alphas <- load("alphas")
glmnet.control(fdev = 0, devmax = 1)
seconds <- Inf
for (attempt in seq_len(as.integer(arguments[3]))) {
  started <- Sys.time()
  fit <- glmnet(design, response, lambda = alphas, standardize = FALSE, intercept = FALSE,
                thresh = as.numeric(arguments[2]), maxit = 1e7)
  seconds <- min(seconds, as.numeric(Sys.time() - started, units = "secs"))
}
writeBin(c(seconds, as.vector(as.matrix(fit$beta))), path("answer"))
