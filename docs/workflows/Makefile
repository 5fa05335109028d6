# A sharded renet run, with its report. Finished shards are not repeated.
#
#     make -j 4 DATA=expression.csv OPTIONS=--rank

DATA ?= expression.csv
OUT ?= network
SHARDS ?= 4
OPTIONS ?=

folders := $(addprefix $(OUT)-shards/,$(shell seq $(SHARDS)))

$(OUT)/report.html: $(OUT)/run.json
	grnfit report $(OUT)

$(OUT)/run.json: $(folders:%=%/run.json)
	grnfit merge $(folders) -o $(OUT)

# make -j supplies the parallelism, so each shard takes one thread.
$(OUT)-shards/%/run.json: $(DATA)
	grnfit renet $(DATA) $(OPTIONS) --shard $*/$(SHARDS) --jobs 1 --resume --quiet -o $(@D)
