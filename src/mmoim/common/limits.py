"""The largest inputs that are accepted. docs/formats.md lists them for users."""

VARIABLES = 1_000
CATEGORIES = 1_000
OBJECTIVES = 30
SIZE = 100_000
BUDGET = 100_000_000
WORKERS = 512
INTEGER = 2**53
TABLE_BYTES = 200 * 2**20
SETTINGS_BYTES = 2**20
COMMAND_OUTPUT_BYTES = 64 * 2**20
