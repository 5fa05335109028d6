"""The files beside the data: sample sheets, gene lists, networks, responses and folds."""
