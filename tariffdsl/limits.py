"""The sizes beyond which a tariff is refused. docs/language.md lists them."""

MAX_TARIFF_BYTES = 500_000
MAX_TABLE_BYTES = 20_000_000
MAX_NESTING = 200
MAX_DEFINITION_CHAIN = 150
MAX_EXPANSION = 200_000
MAX_FILE_DEPTH = 30
