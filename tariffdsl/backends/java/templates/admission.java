// ---- The rules that admit a contract ----

private static final int KIND_NUMBER = 0;

private static final int KIND_WHOLE = 1;

private static final int KIND_DATE = 2;

private static final int KIND_CHOICE = 3;

private interface Rule {
    double of(Contract c);
}

private interface Setter {
    void set(Contract c, double given);
}

// For a series: the year of its first entry, and the limits of all entries.
private record Entries(double first, double lowest, double highest) {}

// `listed` has the numbers allowed, or the code of each of the `choices`.
private record Input(String name, int kind, Setter setter, Rule low, Rule high, Rule fallback, Entries entries,
    String choices, double... listed) {}

private record Requirement(Rule holds, String message) {}

private static <T> List<T> joined(T[][] parts) {
    final List<T> all = new ArrayList<>();
    for (T[] part : parts) all.addAll(Arrays.asList(part));
    return List.copyOf(all);
}

private static Double digits_of(LocalDate day) {
    return day == null ? null : day.getYear() * 1e4 + day.getMonthValue() * 100 + day.getDayOfMonth();
}

private static Double position_of(Input input, String choice) {
    if (choice == null) return null;
    final int position = List.of(input.choices().split(" ")).indexOf(choice);
    if (position < 0) {
        throw invalid(input.name() + " = '" + choice + "' must be one of " + input.choices().replace(" ", ", "));
    }
    return (double) position;
}

private static ContractException invalid(String message) { return new ContractException(message, true); }

private static double sound(double value) {
    if (failed(value)) throw invalid(fault_message(value));
    return value;
}

private static String shown_input(Input input, double value) {
    if (input.kind() != KIND_DATE || !(value >= 0.0 && value < 1e9)) return shown(value, 15);
    final int digits = (int) value;
    return String.format(Locale.ROOT, "%04d-%02d-%02d", digits / 10000, digits / 100 % 100, digits % 100);
}

private static ContractException must_be(Input input, double value, String wanted) {
    return invalid(input.name() + " = " + shown_input(input, value) + " must be " + wanted);
}

// Each stage relies on those before it, so the first problem ends the round.
private static Contract admitted(Double[] given, Series[] series) {
    final Contract c = new Contract();
    final double[] values = new double[given.length];
    c.given_series = series;
    for (int at = 0; at < given.length; at++) {
        final Input input = INPUTS.get(at);
        if (given[at] == null && input.fallback() == null) {
            throw invalid(input.name() + " is empty and has no default; give a value");
        }
        if (series[at] != null) test_entries(input, series[at].entries());
        values[at] = given[at] == null ? sound(input.fallback().of(c))
            : input.kind() == KIND_CHOICE ? input.listed()[given[at].intValue()] : given[at];
        test_form(input, values[at]);
        input.setter().set(c, values[at]);
    }
    for (int at = 0; at < given.length; at++) {
        final Input input = INPUTS.get(at);
        final double low = input.low() == null ? values[at] : sound(input.low().of(c));
        if (values[at] < low) throw must_be(input, values[at], "at least " + shown_input(input, low));
        final double high = input.high() == null ? values[at] : sound(input.high().of(c));
        if (values[at] > high) throw must_be(input, values[at], "at most " + shown_input(input, high));
    }
    for (Requirement requirement : REQUIREMENTS) {
        if (sound(requirement.holds().of(c)) == 0.0) throw invalid(requirement.message());
    }
    return c;
}

private static void test_form(Input input, double value) {
    if (!Double.isFinite(value)) throw must_be(input, value, "a finite number");
    if (input.kind() != KIND_NUMBER && value != Math.floor(value)) throw must_be(input, value, "a whole number");
    if (input.kind() == KIND_DATE && (value < 1e4 || value >= 1e8)) {
        throw must_be(input, value, "a date in the years 1 to 9999");
    }
    for (double allowed : input.listed()) {
        if (value == allowed) return;
    }
    if (input.listed().length == 0) return;
    final StringJoiner listed = new StringJoiner(", ");
    for (double allowed : input.listed()) listed.add(shown(allowed, 15));
    throw must_be(input, value, "one of " + listed);
}

private static void test_entries(Input input, double[] entries) {
    final Entries limits = input.entries();
    for (int at = 0; at < entries.length; at++) {
        final double value = entries[at];
        final String wanted = Double.isInfinite(value) ? "a finite number"
            : input.kind() == KIND_WHOLE && value > Math.floor(value) ? "a whole number"
            : value < limits.lowest() ? "at least " + shown(limits.lowest(), 15)
            : value > limits.highest() ? "at most " + shown(limits.highest(), 15) : null;
        if (wanted == null) continue;
        final String entry = input.name() + "[" + shown(limits.first() + at, 15) + "]";
        throw invalid(entry + " = " + shown(value, 15) + " must be " + wanted);
    }
}

// ---- The values of an admitted contract ----

private interface Yearly {
    double at(Contract c, double m);
}

// `names` has its spellings, the declared one first. A yearly or monthly value has `first` and `last`.
private record Value(String names, Yearly formula, Rule first, Rule last, boolean is_monthly) {}

private static Map<String, Value> by_name(List<Value> values) {
    final Map<String, Value> found = new HashMap<>();
    for (Value value : values) {
        for (String name : value.names().split(" ")) found.put(name, value);
    }
    return Map.copyOf(found);
}

private static Value value_named(String name) {
    final Value value = VALUES_BY_NAME.get(name);
    if (value == null) throw new IllegalArgumentException("the tariff has no value '" + name + "'");
    return value;
}

private static int last_step(Contract c, Value value) {
    if (value.last() == null) return -1;
    final int most = value.is_monthly() ? LAST_MONTH : LAST_YEAR;
    final double last = higher(HORIZON.of(c) * (value.is_monthly() ? 12.0 : 1.0), value.last().of(c));
    if (!(last <= most)) throw invalid(fault_message(too_late(last, most)));
    return (int) higher(last, -1.0);
}

private static double value_at(Contract c, Value value, int m) {
    if (m < 0) throw invalid("at = " + m + " must be at least 0");
    final int last = last_step(c, value);
    if (value.last() == null || m <= last) return value_of(c, value, m);
    throw invalid(value.is_monthly()
        ? "month = " + m + " is after the contract's last month, " + last + "; choose an earlier month"
        : "at = " + m + " is after the contract's last year, " + last + "; choose an earlier year");
}

private static double[] years_of(Contract c, Value value) {
    final double[] years = new double[last_step(c, value) + 1];
    Arrays.setAll(years, m -> value_of(c, value, m));
    return years;
}

private static double value_of(Contract c, Value value, int m) {
    final boolean is_yearly = value.last() != null;
    if (is_yearly && (m < value.first().of(c) || m > value.last().of(c))) return Double.NaN;
    final double result = value.formula().at(c, m);
    if (Double.isFinite(result)) return result;
    final String when = value.is_monthly() ? " at month = " + m : is_yearly ? " at m = " + m : "";
    final String subject = value.names().split(" ")[0] + when;
    throw new ContractException(subject + " cannot be calculated: " + fault_message(result), false);
}
