// ---- Failures as values ----
//
// A value that cannot be calculated is a NaN whose spare bits hold the number of a message and a detail.
// Arithmetic passes it on, an unused branch drops it, and one that reaches a result refuses the contract.

private static final int DETAIL_BITS = 39;

private static boolean failed(double value) { return Double.isNaN(value); }

private static double fail(int fault, double detail) {
    if (failed(detail)) return detail;
    final long tag = 0x7FF8L << 48 | (long) fault << DETAIL_BITS;
    return Double.longBitsToDouble(tag | Double.doubleToRawLongBits(detail) >>> (64 - DETAIL_BITS));
}

private static double provided(double value, double argument) { return failed(argument) ? argument : value; }

private static String fault_message(double failure) {
    final long bits = Double.doubleToRawLongBits(failure);
    final int code = (int) (bits >>> DETAIL_BITS & 0xFFF);
    final double detail = Double.longBitsToDouble(bits << (64 - DETAIL_BITS));
    // The spare bits hold a whole number of eight digits exactly, and any other number to seven.
    final int digits = Math.abs(detail) < 1e8 && detail == Math.floor(detail) ? 8 : 7;
    return FAULTS.get(code < FAULTS.size() ? code : 0).replaceFirst("\\{}", shown(detail, digits));
}

// As %g does in C and Python.
private static String shown(double value, int digits) {
    if (!Double.isFinite(value)) return failed(value) ? "nan" : value > 0.0 ? "inf" : "-inf";
    if (value == 0.0) return 1.0 / value > 0.0 ? "0" : "-0";
    final BigDecimal rounded = new BigDecimal(value, new MathContext(digits, RoundingMode.HALF_EVEN));
    final int exponent = rounded.precision() - rounded.scale() - 1;
    if (exponent >= -4 && exponent < digits) return rounded.stripTrailingZeros().toPlainString();
    final String mantissa = rounded.movePointLeft(exponent).stripTrailingZeros().toPlainString();
    return String.format(Locale.ROOT, "%se%+03d", mantissa, exponent);
}

// ---- The language's operators. StrictMath gives the same digits on every machine. ----

// A comparison of values that may have failed gives 1, 0 or the failure.
private static double compared(boolean holds, double left, double right) {
    return failed(right) ? right : failed(left) ? left : holds ? 1.0 : 0.0;
}

private static double equal(double left, double right) { return compared(left == right, left, right); }

private static double unequal(double left, double right) { return compared(left != right, left, right); }

private static double less(double left, double right) { return compared(left < right, left, right); }

private static double at_most(double left, double right) { return compared(left <= right, left, right); }

private static double greater(double left, double right) { return compared(left > right, left, right); }

private static double at_least(double left, double right) { return compared(left >= right, left, right); }

private static double lower(double one, double other) { return one <= other || failed(one) ? one : other; }

private static double higher(double one, double other) { return one >= other || failed(one) ? one : other; }

private static double divide(double above, double below, int fault) {
    return below != 0.0 ? above / below : fail(fault, 0.0);
}

private static double defined(double result, double operand, int fault) {
    return Double.isFinite(result) ? result : fail(fault, operand);
}

private static double power(double base, double exponent, int fault) {
    // Unlike C and Python, Java has no value for 1 to an infinite power.
    final double result = base == 1.0 ? 1.0 : StrictMath.pow(base, exponent);
    return provided(provided(defined(result, base, fault), base), exponent);
}

private static double exponential(double value, int fault) { return defined(StrictMath.exp(value), value, fault); }

private static double logarithm(double value, int fault) { return defined(StrictMath.log(value), value, fault); }

private static double square_root(double value, int fault) { return defined(Math.sqrt(value), value, fault); }

private static double arctan(double value) { return provided(StrictMath.atan(value), value); }

private static double absolute(double value) { return provided(Math.abs(value), value); }

// Floor, but 0.3 / 0.1 gives 3: what misses a whole number by floating-point noise counts as it.
private static double round_down(double value) {
    return provided(Math.floor(value + (1e-9 + lower(1e-14 * Math.abs(value), 0.01))), value);
}

private static double round_up(double value) { return 0.0 - round_down(-value); }

// To a multiple of down / up. Adding 0 turns -0 into 0.
private static double round_half_away(double value, double up, double down) {
    return provided(Math.copySign(round_down(Math.abs(value) * up / down + 0.5) * down / up, value) + 0.0, value);
}

// 0 if a sum or product may run over this range, and otherwise the failure.
private static double range_fault(double first, double last) {
    final double farthest = higher(absolute(first), absolute(last));
    return farthest <= 10000.0 ? 0.0 : fail(FAULT_RANGE_TOO_WIDE, farthest);
}

// ---- Tables and series. NaN is no entry. ----

private record Table(double first, int fault, double[] entries) {
    Table(double first, int fault, String... texts) {
        this(first, fault,
            Arrays.stream(String.join(" ", texts).strip().split("\\s+")).mapToDouble(Double::parseDouble).toArray());
    }
}

private static double look_up(Table table, double key) {
    final double row = key - table.first();
    final boolean is_inside = row >= 0.0 && row < table.entries().length && row == (int) row;
    return is_inside && !failed(table.entries()[(int) row]) ? table.entries()[(int) row] : fail(table.fault(), key);
}

// If it is level, its one entry holds for all years.
private record Series(double[] entries, boolean is_level) {}

private static double series_entry(Series series, double first, double m, int fault) {
    if (series == null) return fail(fault, m);
    final double position = series.is_level() && m >= first ? 0.0 : m - first;
    final boolean is_inside = position >= 0.0 && position < series.entries().length;
    return is_inside && !failed(series.entries()[(int) position]) ? series.entries()[(int) position] : fail(fault, m);
}
