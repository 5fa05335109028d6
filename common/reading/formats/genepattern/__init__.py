"""The text formats of GenePattern and GSEA."""
