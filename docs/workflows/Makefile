# A sharded run of renet or rank, with its report. Finished shards are not repeated.
#
#     make -j 4 DATA=expression.csv METHOD=rank OPTIONS="--regulators tfs.txt"

DATA ?= expression.csv
OUT ?= network
METHOD ?= renet
SHARDS ?= 4
OPTIONS ?=

folders := $(addprefix $(OUT)-shards/,$(shell seq $(SHARDS)))
settings := $(OUT)-shards/settings.txt
export SETTINGS := $(METHOD) $(DATA) $(OPTIONS) $(SHARDS)
# make -j supplies the parallelism, so each shard takes one thread.
shard = grnfit $(METHOD) $(DATA) $(OPTIONS) --shard $*/$(SHARDS) --jobs 1 --quiet -o $(@D)

$(OUT)/report.html: $(OUT)/run.json
	grnfit report $(OUT)

$(OUT)/run.json: $(folders:%=%/run.json)
	grnfit merge $(folders) -o $(OUT)

# --resume exits with 2 if the stopped run had other input or options: then start afresh.
$(OUT)-shards/%/run.json: $(DATA) $(wildcard $(OPTIONS)) $(settings)
	$(shard) --resume || { [ $$? = 2 ] && $(shard); }

# Rewritten only when a setting changes, which makes every shard out of date.
$(settings): FORCE
	@mkdir -p $(@D)
	@echo "$$SETTINGS" | cmp -s - $@ || echo "$$SETTINGS" > $@

.PHONY: FORCE
