// ---- What a contract remembers ----

// A formula's number and its arguments.
private record Key(int formula, double[] arguments) {
    @Override
    public boolean equals(Object other) {
        return other instanceof Key key && formula == key.formula && Arrays.equals(arguments, key.arguments);
    }

    @Override
    public int hashCode() {
        long hash = formula;
        for (double argument : arguments) {
            hash = (hash * 1021 + Double.hashCode(argument)) * 0x9E3779B97F4A7C15L >>> 32;
        }
        return (int) hash;
    }
}

private static final class Memory {
    private static final int MOST_NUMBERS = 1 << 22, NUMBERS_OF_A_KEY = 12;
    final Map<Key, double[]> known = new HashMap<>(256), under_way = new HashMap<>();
    private int numbers;

    double[] keep(Key key, double[] found) {
        numbers += found.length + NUMBERS_OF_A_KEY;
        if (numbers > MOST_NUMBERS) {
            known.clear();
            numbers = 0;
        }
        known.put(key, found);
        return found;
    }
}

private interface Formula {
    double value();
}

private static double kept_value(Contract c, int number, Formula formula, double... arguments) {
    final Key key = new Key(number, arguments);
    final double[] known = c.memory.known.get(key);
    return (known != null ? known : c.memory.keep(key, new double[] {formula.value()}))[0];
}

// ---- Values year by year ----
//
// Rows are an array. Its first number is the last year stored, which stands for all later years too.
// Then come the years from 0, each with `width` values side by side.

private static double entry(double[] rows, int width, int place, double m) {
    return m >= 0.0 ? rows[1 + (int) Math.min(m, rows[0]) * width + place] : fail(FAULT_BEFORE_ISSUE, m);
}

private interface Sweep {
    void fill(double[] rows);
}

private static double[] kept_rows(Contract c, int number, int most, Sweep sweep, double... arguments) {
    final Key key = new Key(number, arguments);
    final double[] known = c.memory.known.get(key);
    if (known != null) return known;
    final double[] rows = new double[most + 3];
    sweep.fill(rows);
    return c.memory.keep(key, Arrays.copyOf(rows, 2 + (int) rows[0]));
}

// The anniversaries of some payments. `last` is -1 if there are none, and `after` their value once over.
private record Window(double first, double last, double after) {}

// `most` is LAST_YEAR, or LAST_MONTH where the steps are months.
private static double too_late(double last, int most) {
    return fail(most == LAST_YEAR ? FAULT_BEYOND_LAST_YEAR : FAULT_BEYOND_LAST_MONTH, last);
}

private static Window window_up_to(double first, double last, int most) {
    final double after = provided(last <= most ? 0.0 : too_late(last, most), first);
    return new Window(first, first <= last && last >= 0.0 && last <= most ? last : -1.0, after);
}

private static Window window(double first, double last) { return window_up_to(first, last, LAST_YEAR); }

private static Window window_of_months(double first, double last) { return window_up_to(first, last, LAST_MONTH); }

private static double begin_rows(double[] rows, Window due) {
    rows[0] = due.last + 1.0;
    rows[2 + (int) due.last] = due.after;
    return due.after;
}

// Of two failures, the earlier year's is the one to report.
private static double carried(double carry, double later) { return failed(carry) ? carry : carry * later; }

private static double paid(double payment, double value) { return failed(payment) ? payment : value + payment; }

private interface Step {
    double at(Contract c, double m, double[] held);
}

// One of the `width` yearly values of a recursion, which stand in MEMBERS in the order of their `place`.
private record Member(Step formula, int place, int width, boolean is_forward, int most, Step end,
    int fault_after_end) {}

private static double in_recursion(Contract c, int number, double m, double... held) {
    final Member member = MEMBERS.get(number);
    final int first = number - member.place();
    final Key key = new Key(-1 - first, held);
    double[] rows = c.memory.under_way.get(key);
    if (rows == null) rows = c.memory.known.get(key);
    if (rows == null) rows = recursion(c, key, MEMBERS.subList(first, first + member.width()));
    return entry(rows, member.width(), member.place(), m);
}

private static double[] recursion(Contract c, Key key, List<Member> members) {
    final double end = members.get(0).end().at(c, 0.0, key.arguments());
    final int width = members.size(), most = members.get(0).most(), last = end >= 0.0 ? (int) lower(end, most) : -1;
    final double[] rows = new double[1 + (last + 2) * width];
    Arrays.fill(rows, fail(FAULT_NOT_REACHED, 0.0));
    rows[0] = last + 1.0;
    for (Member member : members) {
        final double failure = end <= most ? fail(member.fault_after_end(), end) : too_late(end, most);
        rows[1 + (last + 1) * width + member.place()] = failure;
    }
    c.memory.under_way.put(key, rows);
    try {
        for (int step = 0; step <= last; step++) {
            final int m = members.get(0).is_forward() ? step : last - step;
            for (Member member : members) {
                rows[1 + m * width + member.place()] = member.formula().at(c, m, key.arguments());
            }
        }
    } finally {
        c.memory.under_way.remove(key);
    }
    return c.memory.keep(key, rows);
}
