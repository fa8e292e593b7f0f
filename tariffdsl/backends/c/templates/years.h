/* ---- Values year by year ----
 *
 * Rows are an array. Its first number is the last year stored, which stands for all later years too.
 * Then come the years from 0, each with `width` values side by side.
 */

static inline double entry(const double *rows, int width, int member, double m) {
    return m >= 0.0 ? rows[1 + (int)(m < rows[0] ? m : rows[0]) * width + member] : fail(FAULT_BEFORE_ISSUE, m);
}

static inline size_t size_of_rows(const double *rows, int width) { return 1 + (size_t)(rows[0] + 1.0) * width; }

/* The anniversaries of some payments. `last` is -1 if there are none, and `after` their value once over. */
typedef struct {
    double first, last, after;
} Window;

/* `most` is LAST_YEAR, or LAST_MONTH where the steps are months. */
static inline double too_late(double last, int most) {
    return fail(most == LAST_YEAR ? FAULT_BEYOND_LAST_YEAR : FAULT_BEYOND_LAST_MONTH, last);
}

static inline Window window_up_to(double first, double last, int most) {
    Window due;
    due.first = first;
    due.last = first <= last && last >= 0.0 && last <= most ? last : -1.0;
    due.after = provided(last <= most ? 0.0 : too_late(last, most), first);
    return due;
}

static inline Window window(double first, double last) { return window_up_to(first, last, LAST_YEAR); }
static inline Window window_of_months(double first, double last) { return window_up_to(first, last, LAST_MONTH); }

static inline double begin_rows(double *rows, Window due) {
    rows[0] = due.last + 1.0;
    return rows[2 + (int)due.last] = due.after;
}

/* Of two failures, the earlier year's is the one to report. */
static inline double carried(double carry, double later) { return failed(carry) ? carry : carry * later; }
static inline double paid(double payment, double value) { return failed(payment) ? payment : value + payment; }

/* Prepares the rows of a recursion whose own years end at `end`, and gives the last year to work out. */
static inline int begin_recursion(double *rows, int width, double end, int most, const int *faults_after_end) {
    const int last = end >= 0.0 ? (int)lower(end, most) : -1;
    rows[0] = last + 1.0;
    for (int at = 0; at < (last + 1) * width; at++) rows[1 + at] = fail(FAULT_NOT_REACHED, 0.0);
    for (int member = 0; member < width; member++) {
        rows[1 + (last + 1) * width + member] = end <= most ? fail(faults_after_end[member], end) : too_late(end, most);
    }
    return last;
}

/* ---- Commutation columns ----
 *
 * D(k) is discount times survival up to anniversary k, and N(k) the sum of D times the payment from k on.
 * Where they fail, as after q = 1 or with payments that would drown in the sum, the backward recursion takes
 * over. Columns are rows of D and all the N, with NaN where they fail.
 */

/* What is paid at anniversary m, and discount times survival in the year after it. */
typedef struct {
    double payment, carry;
} Terms;

/* For a single payment, N holds the terms and not their sums. */
typedef struct {
    Terms (*terms)(Contract *c, double m, const double *held);
    bool is_single, pays_one;
} Commuted;

/* In place, up to the first term that is not finite. The years in which it would lose digits get NaN. */
static inline void sum_to_the_end(double *n, int width, int years) {
    int count = 0;
    while (isfinite(n[count * width])) count++;
    double sum = n[count * width] = 0.0;
    for (int k = count - 1; k >= 0; k--) {
        const double term = n[k * width];
        sum += term;
        /* A difference of two N keeps ten digits of every payment that is at least this share of them. */
        n[k * width] = sum = term == 0.0 || term >= 1e-6 * fabs(sum) ? sum : NAN;
    }
    for (int k = count + 1; k <= years + 1; k++) n[k * width] = NAN;
}

/* They begin with the first year that has rates. Gives their size. */
static inline size_t fill_columns(Contract *c, double *rows, const Commuted *all, int count, const double *held) {
    const int width = count + 1;
    double d = 1.0, *row = rows + 1;
    int years = 0;
    for (; years <= LAST_YEAR && failed(all[0].terms(c, years, held).carry); years++, row += width) {
        for (int at = 0; at < width; at++) row[at] = NAN;
    }
    const int skipped = years;
    for (; years <= LAST_YEAR && d > 1e-100 && d < 1e100; years++, row += width) {
        const Terms first = all[0].terms(c, years, held);
        row[0] = d;
        row[1] = d * first.payment;
        for (int at = 1; at < count; at++) row[1 + at] = d * all[at].terms(c, years, held).payment;
        d *= first.carry;
    }
    for (int at = 0; at < 2 * width; at++) row[at] = NAN;
    for (int at = 0; at < count; at++) {
        if (!all[at].is_single) sum_to_the_end(rows + 2 + at + skipped * width, width, years - skipped);
    }
    rows[0] = years + 1;
    return size_of_rows(rows, width);
}

static inline double rolled_back(Contract *c, const Commuted *sweep, double start, double stop, double m,
                                 const double *held);

/* The value at m of the payments from anniversary `start` to the one before `stop`. */
static inline double commuted(Contract *c, const double *rows, const Commuted *all, int count, int member,
                              double start, double stop, double m, const double *held) {
    if (m >= 0.0 && start >= 0.0 && stop <= LAST_YEAR + 1) {
        const double from = m > start ? m : start;
        if (from >= stop) return 0.0;
        /* So that the last payment of an annuity is worth exactly 1, as in the recursion. */
        if (all[member].pays_one && m + 1.0 == stop) return 1.0;
        const double beyond = all[member].is_single ? 0.0 : entry(rows, count + 1, 1 + member, stop);
        const double value = (entry(rows, count + 1, 1 + member, from) - beyond) / entry(rows, count + 1, 0, m);
        if (isfinite(value)) return value;
    }
    return rolled_back(c, all + member, start, stop, m, held);
}

static inline double rolled_back(Contract *c, const Commuted *sweep, double start, double stop, double m,
                                 const double *held) {
    if (!(m >= 0.0)) return fail(FAULT_BEFORE_ISSUE, m);
    const Window due = window(start, stop - 1.0);
    double value = due.after;
    for (double k = due.last; k >= m; k--) {
        const Terms terms = sweep->terms(c, k, held);
        if (k < due.last) value = carried(terms.carry, value);
        if (k >= due.first) value = paid(terms.payment, value);
    }
    return value;
}
