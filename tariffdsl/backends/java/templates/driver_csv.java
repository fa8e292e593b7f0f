// ---- Plain CSV: UTF-8, commas between the cells, and a decimal point ----

private static final List<String> EMPTY = List.of("", "NULL", "null", "NA", "\\N");
private static final Pattern NUMBER = Pattern.compile("([-+]?(?:\\d+\\.?\\d*|\\.\\d+))(?:[eE]([-+]?\\d{1,4}))? *([%\u2030])?");
private static final Pattern DOUBTFUL = Pattern.compile("[-+]?[1-9]\\d{0,2}\\.\\d{3}");
private static final Pattern FORMULA = Pattern.compile("[=@]|[-+].*[^0-9.,\\s%\u20ac\u2030]", Pattern.DOTALL);

private record Row(List<String> cells, int line, int ordinal) {
    String cell(int column) { return column < cells.size() ? cells.get(column) : ""; }
}

private static List<String> words(String text) { return text.isEmpty() ? List.of() : List.of(text.split(" ")); }

// Without case and spacing.
private static String folded(String text) {
    final StringBuilder plain = new StringBuilder();
    for (char letter : text.toCharArray()) {
        if (" _.-".indexOf(letter) < 0) plain.append(letter < 128 ? Character.toLowerCase(letter) : letter);
    }
    return plain.toString();
}

private static String allInput() throws IOException {
    try {
        final String text = StandardCharsets.UTF_8.newDecoder().decode(ByteBuffer.wrap(System.in.readAllBytes())).toString();
        if (text.indexOf(0) >= 0) throw new CharacterCodingException();
        return text.startsWith("\ufeff") ? text.substring(1) : text;
    } catch (CharacterCodingException problem) {
        throw new BadInput("the contracts are not text in UTF-8; save them so");
    }
}

// Rows without any content are left out.
private static List<Row> rowsOf(String text) {
    final List<Row> rows = new ArrayList<>();
    for (int at = 0, line = 1; at < text.length(); line++) {
        final Row row = new Row(new ArrayList<>(), line, rows.size());
        for (boolean goesOn = true; goesOn; at += text.startsWith("\r\n", at) ? 2 : 1) {
            final StringBuilder cell = new StringBuilder();
            for (final int opened = line; text.startsWith("\"", at); ) {
                final int end = text.indexOf('"', at + 1);
                if (end < 0) throw new BadInput("standard input, line " + opened + ": a quotation mark is never closed; close it");
                line += (int) text.substring(at, end).chars().filter(sign -> sign == '\n').count();
                cell.append(text, at + 1, text.startsWith("\"\"", end) ? end + 1 : end);
                at = end + 1;
            }
            while (at < text.length() && ",\r\n".indexOf(text.charAt(at)) < 0) cell.append(text.charAt(at++));
            row.cells().add(cell.toString().trim());
            goesOn = text.startsWith(",", at);
        }
        if (!row.cells().stream().allMatch(String::isEmpty)) rows.add(row);
    }
    return rows;
}

// A leading ' keeps a spreadsheet from running the cell.
private static String asText(String cell) {
    final String plain = cell.replaceFirst("^'(?=[-=+@])", "");
    final String text = FORMULA.matcher(plain).lookingAt() ? "'" + plain : plain;
    final boolean isQuoted = text.isEmpty() || text.chars().anyMatch(sign -> ",\"\r\n".indexOf(sign) >= 0);
    return isQuoted ? '"' + text.replace("\"", "\"\"") + '"' : text;
}

// The fewest digits that give the number back. Double.toString may take more.
private static BigDecimal shortest(double value) {
    final BigDecimal exact = new BigDecimal(value);
    for (int digits = Math.abs(value) < Double.MIN_NORMAL ? 1 : 15; ; digits++) {
        // Above a power of two, the numbers lie twice as far apart as below it.
        for (RoundingMode mode : List.of(RoundingMode.HALF_EVEN, RoundingMode.UP)) {
            final BigDecimal rounded = exact.round(new MathContext(digits, mode));
            if (Double.parseDouble(rounded.toString()) == value) return rounded.stripTrailingZeros();
        }
    }
}

// Such as 100.0, 0.00001, 1e-6 or 1.5e+16, and nothing for NaN.
private static String spelled(double value) {
    if (Double.isNaN(value)) return "";
    final BigDecimal number = shortest(value);
    final int exponent = number.precision() - number.scale() - 1;
    if (exponent >= -5 && exponent <= 15) return number.setScale(Math.max(number.scale(), 1)).toPlainString();
    return number.movePointLeft(exponent).stripTrailingZeros().toPlainString() + (exponent < 0 ? "e" : "e+") + exponent;
}
