"""The version, in the one place that the build and every layer can read."""

VERSION = "1.0.0"
