/* ---- Failures as values ----
 *
 * A value that cannot be calculated is a NaN whose spare bits hold the number of a message and a detail.
 * Arithmetic passes it on, an unused branch drops it, and one that reaches a result refuses the contract.
 */

#ifdef __FAST_MATH__
#error "Compile without -ffast-math, which would hide the contracts that cannot be calculated."
#endif
/* Fusing a product with a sum would change the last digits. GCC refrains under -std=c99. */
#ifdef __clang__
#pragma STDC FP_CONTRACT OFF
#endif

enum { DETAIL_BITS = 39, MOST_FAULTS = 4095, FARTHEST_INDEX = 10000 };

static inline uint64_t bits_of(double number) {
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    return bits;
}

static inline double from_bits(uint64_t bits) {
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}

static inline bool failed(double value) { return value != value; }

static inline double fail(int fault, double detail) {
    const uint64_t tag = UINT64_C(0x7FF8) << 48 | (uint64_t)fault << DETAIL_BITS;
    return failed(detail) ? detail : from_bits(tag | bits_of(detail) >> (64 - DETAIL_BITS));
}

static inline double provided(double value, double argument) { return failed(argument) ? argument : value; }

/* ---- The language's operators ---- */

/* A comparison of values that may have failed gives 1, 0 or the failure. */
static inline double compared(bool holds, double left, double right) {
    return failed(right) ? right : failed(left) ? left : holds ? 1.0 : 0.0;
}

static inline double equal(double left, double right) { return compared(left == right, left, right); }
static inline double unequal(double left, double right) { return compared(left != right, left, right); }
static inline double less(double left, double right) { return compared(left < right, left, right); }
static inline double at_most(double left, double right) { return compared(left <= right, left, right); }
static inline double greater(double left, double right) { return compared(left > right, left, right); }
static inline double at_least(double left, double right) { return compared(left >= right, left, right); }

static inline double lower(double one, double other) { return one <= other || failed(one) ? one : other; }
static inline double higher(double one, double other) { return one >= other || failed(one) ? one : other; }

static inline double divide(double above, double below, int fault) {
    return below != 0.0 ? above / below : fail(fault, 0.0);
}

static inline double defined(double result, double operand, int fault) {
    return isfinite(result) ? result : fail(fault, operand);
}

static inline double power(double base, double exponent, int fault) {
    const double result = exponent == 2.0    ? base * base
                          : exponent == 0.5  ? sqrt(base)
                          : exponent == -1.0 ? 1.0 / base
                                             : pow(base, exponent);
    return provided(provided(defined(result, base, fault), base), exponent);
}

static inline double exponential(double value, int fault) { return defined(exp(value), value, fault); }
static inline double logarithm(double value, int fault) { return defined(log(value), value, fault); }
static inline double square_root(double value, int fault) { return defined(sqrt(value), value, fault); }
static inline double arctan(double value) { return provided(atan(value), value); }
static inline double absolute(double value) { return fabs(value); }

/* Floor, but 0.3 / 0.1 gives 3: what misses a whole number by floating-point noise counts as it. */
static inline double round_down(double value) {
    return floor(value + (1e-9 + lower(1e-14 * fabs(value), 0.01)));
}

static inline double round_up(double value) { return 0.0 - round_down(-value); }

/* To a multiple of down / up. Adding 0 turns -0 into 0. */
static inline double round_half_away(double value, double up, double down) {
    return copysign(round_down(fabs(value) * up / down + 0.5) * down / up, value) + 0.0;
}

/* ---- Tables and series. NaN is no entry. ---- */

typedef struct {
    double first, count;
    const double *entries;
    int fault;
} Table;

static inline double look_up(const Table *table, double key) {
    const double row = key - table->first;
    if (row >= 0.0 && row < table->count && row == (double)(int)row && !failed(table->entries[(int)row])) {
        return table->entries[(int)row];
    }
    return fail(table->fault, key);
}

/* If it is level, its one entry holds for all years. */
typedef struct {
    const double *entries;
    size_t count;
    bool is_level;
} Series;

static inline double series_entry(const Series *series, double first, double m, int fault) {
    const double position = series->is_level && m >= first ? 0.0 : m - first;
    if (position >= 0.0 && position < (double)series->count && !failed(series->entries[(int64_t)position])) {
        return series->entries[(int64_t)position];
    }
    return fail(fault, m);
}

/* 0 if a sum or product may run over this range, and otherwise the failure. */
static inline double range_fault(double first, double last) {
    const double farthest = higher(fabs(first), fabs(last));
    return farthest <= FARTHEST_INDEX ? 0.0 : fail(FAULT_RANGE_TOO_WIDE, farthest);
}
