# Writes the answers of limma for logs.csv and samples.csv. Run it in this folder, after make.py.
library(limma)
logs <- t(read.csv("logs.csv", row.names = 1))
samples <- read.csv("samples.csv")
samples$condition <- factor(samples$condition, c("a", "b", "c"))
answer <- function(model, term) {
  fit <- suppressWarnings(eBayes(lmFit(logs, model.matrix(model, samples))))
  top <- topTable(fit, term, Inf, sort.by = "none")
  data.frame(gene = rownames(top), change = top$logFC, t = top$t, p_value = top$P.Value, q_value = top$adj.P.Val)
}
write.csv(answer(~ donor + condition, "conditionb"), "limma_levels.csv", row.names = FALSE)
write.csv(answer(~ dose, "dose"), "limma_slope.csv", row.names = FALSE)
