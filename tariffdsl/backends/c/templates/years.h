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

static inline Window window(double first, double last) {
    Window due;
    due.first = first;
    due.last = first <= last && last >= 0.0 && last <= LAST_YEAR ? last : -1.0;
    due.after = provided(last <= LAST_YEAR ? 0.0 : fail(FAULT_BEYOND_LAST_YEAR, last), first);
    return due;
}

static inline double begin_rows(double *rows, Window due) {
    rows[0] = due.last + 1.0;
    return rows[2 + (int)due.last] = due.after;
}

/* Of two failures, the earlier year's is the one to report. */
static inline double carried(double carry, double later) { return failed(carry) ? carry : carry * later; }
static inline double paid(double payment, double value) { return failed(payment) ? payment : value + payment; }

/* Prepares the rows of a recursion whose own years end at `end`, and gives the last year to work out. */
static inline int begin_recursion(double *rows, int width, double end, const int *faults_after_end) {
    const int last = end >= 0.0 ? (int)lower(end, LAST_YEAR) : -1;
    rows[0] = last + 1.0;
    for (int at = 0; at < (last + 1) * width; at++) rows[1 + at] = fail(FAULT_NOT_REACHED, 0.0);
    for (int member = 0; member < width; member++) {
        const int fault = end <= LAST_YEAR ? faults_after_end[member] : FAULT_BEYOND_LAST_YEAR;
        rows[1 + (last + 1) * width + member] = fail(fault, end);
    }
    return last;
}

/* ---- Commutation columns ----
 *
 * D(k) is discount times survival up to anniversary k, and N(k) the sum of D times the payment from k on.
 * Where they fail, as after q = 1 or with payments that would drown in the sum, the backward recursion takes
 * over. Columns are an array: for each N the last k that it holds, and then for each k D and all the N.
 */

/* What is paid at anniversary m, and discount times survival in the year after it. */
typedef struct {
    double payment, carry;
} Terms;

/* For a single payment, N holds the terms and not their sums. */
typedef struct {
    Terms (*terms)(Contract *c, double m, const double *held);
    bool is_single;
} Commuted;

static inline void sum_to_the_end(double *n, int stride, int count, double *last_held) {
    double sum = 0.0;
    n[count * stride] = 0.0;
    for (int k = count - 1; k >= 0; k--) {
        const double term = n[k * stride];
        n[k * stride] = sum += term;
        /* A difference of two N keeps ten digits of every payment that is at least this share of them. */
        if (term != 0.0 && !(term >= 1e-6 * fabs(sum))) *last_held = -1.0;
    }
}

/* Gives the size of the columns. */
static inline size_t fill_columns(Contract *c, double *columns, const Commuted *all, int count, const double *held) {
    const int stride = count + 1;
    double *const body = columns + count;
    double d = 1.0;
    int years = 0;
    for (; years <= LAST_YEAR && d > 1e-100 && d < 1e100; years++) {
        const Terms first = all[0].terms(c, years, held);
        body[years * stride] = d;
        body[years * stride + 1] = d * first.payment;
        for (int at = 1; at < count; at++) body[years * stride + 1 + at] = d * all[at].terms(c, years, held).payment;
        d *= first.carry;
    }
    for (int at = 0; at < stride; at++) body[years * stride + at] = 1.0;
    for (int at = 0; at < count; at++) {
        int sound = 0;
        while (sound < years && isfinite(body[sound * stride + 1 + at])) sound++;
        columns[at] = sound;
        if (!all[at].is_single) sum_to_the_end(body + 1 + at, stride, sound, columns + at);
    }
    return (size_t)(count + (years + 1) * stride);
}

/* The value at m of the payments from anniversary `start` to the one before `stop`. */
static inline double commuted(Contract *c, const double *columns, const Commuted *all, int count, int member,
                              double start, double stop, double m, const double *held) {
    if (m >= 0.0 && start >= 0.0 && stop <= columns[member]) {
        const double from = m > start ? m : start, *const d = columns + count, *const n = d + 1 + member;
        if (from >= stop) return 0.0;
        const double beyond = all[member].is_single ? 0.0 : n[(int)stop * (count + 1)];
        return (n[(int)from * (count + 1)] - beyond) / d[(int)m * (count + 1)];
    }
    if (!(m >= 0.0)) return fail(FAULT_BEFORE_ISSUE, m);
    const Window due = window(start, stop - 1.0);
    double value = due.after;
    for (double k = due.last; k >= m; k--) {
        const Terms terms = all[member].terms(c, k, held);
        if (k < due.last) value = carried(terms.carry, value);
        if (k >= due.first) value = paid(terms.payment, value);
    }
    return value;
}
