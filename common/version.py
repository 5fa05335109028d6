"""The version of grnfit. The package metadata is read from here."""

VERSION = "0.3.0"
