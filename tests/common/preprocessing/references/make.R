# Simulates small tables of counts, and normalises them with DESeq2 and limma: Rscript make.R
# Given a table and a folder, it normalises that table instead: Rscript make.R counts.csv FOLDER
suppressMessages({library(DESeq2); library(limma)})

save_table <- function(values, path) {
  write.csv(data.frame(gene = rownames(values), values), path, row.names = FALSE, quote = FALSE)
}

median_ratio <- function(counts, type) {
  data <- DESeqDataSetFromMatrix(counts, data.frame(row.names = colnames(counts)), ~1)
  counts(estimateSizeFactors(data, type = type), normalized = TRUE)
}

given <- commandArgs(trailingOnly = TRUE)
if (length(given)) {
  counts <- as.matrix(read.csv(given[1], row.names = 1))
  save_table(median_ratio(counts, "ratio"), file.path(given[2], "median-ratio.csv"))
  save_table(normalizeQuantiles(counts), file.path(given[2], "quantile.csv"))
  quit()
}

set.seed(1)
means <- outer(exp(rnorm(30, 3, 1.5)), c(1, 3, 0.4, 2, 6, 1))
counts <- matrix(rnbinom(180, mu = means, size = 5), 30, dimnames = list(paste0("g", 1:30), letters[1:6]))
zeros <- replace(counts, cbind(1:30, 1:6), 0L)
gaps <- replace(counts, sample(180, 15), NA)
for (name in c("counts", "zeros", "gaps")) save_table(get(name), paste0(name, ".csv"))
save_table(median_ratio(counts, "ratio"), "counts_median-ratio.csv")
save_table(median_ratio(zeros, "poscounts"), "zeros_median-ratio.csv")
save_table(normalizeQuantiles(counts), "counts_quantile.csv")
save_table(normalizeQuantiles(gaps), "gaps_quantile.csv")
