/* ---- Contracts, and the rules that admit them ---- */

enum { STATUS_OK, STATUS_INVALID_INPUT, STATUS_NOT_CALCULABLE, STATUS_BAD_CALL, STATUS_OUT_OF_MEMORY };

#define NOT_GIVEN (-DBL_MAX)
/* A power of two, which scales without rounding. */
#define UNIT_AMOUNT 0x1p30

/* What is proportional to an amount is kept for a twin of the contract that has one unit of it. A second
 * twin scales that. The contract itself serves where the last digits could decide a condition or an error. */
typedef enum { ROLE_OWN, ROLE_SCALING, ROLE_UNIT } Role;

struct Contract {
    TARIFF_INPUTS
    /* What a contract remembers holds for as long as this number stays. */
    uint64_t serial;
    const Series *given_series;
    Store *store;
    Role role;
    Contract *unit_twin;
    double units;
};

typedef double (*Rule)(Contract *c);
typedef enum { KIND_NUMBER, KIND_WHOLE, KIND_DATE, KIND_CHOICE } Kind;

typedef struct {
    const char *name;
    size_t offset;
    Kind kind;
    /* The numbers allowed, or for a choice the code of each alternative. */
    int listed_count;
    const double *listed;
    const char *const *choices;
    Rule low, high, fallback;
    /* For a series: the year of its first entry, and the limits of all entries. */
    bool is_series;
    double first, lowest, highest;
} InputSpec;

typedef struct {
    Rule holds;
    const char *message;
} Requirement;

/* A yearly value has `first` and `last`. */
typedef struct {
    const char *name;
    double (*formula)(Contract *c, double m);
    Rule first, last;
    bool may_scale, is_monthly;
} ValueSpec;

typedef struct {
    int input_count, requirement_count, value_count, fault_count;
    const InputSpec *inputs;
    const Requirement *requirements;
    const ValueSpec *values;
    const char *const *faults;
    Rule horizon;
    /* The input to which values may be proportional, or -1. */
    int amount;
    /* A contract with all that it remembers. */
    size_t contract_size;
} Tariff;

typedef struct {
    const Tariff *tariff;
    Store store;
    Contract *twins[3];
    uint64_t serial;
    char message[MESSAGE_SIZE];
} Workspace;

static inline double *input_of(Contract *c, const InputSpec *spec) { return (double *)((char *)c + spec->offset); }

static inline void say_part(Workspace *work, const char *text, size_t length) {
    const size_t used = strlen(work->message), room = sizeof work->message - 1 - used;
    if (length > room) length = room;
    memcpy(work->message + used, text, length);
    work->message[used + length] = '\0';
}

static inline void say(Workspace *work, const char *text) { say_part(work, text, strlen(text)); }

/* With a decimal point in any locale. */
static inline void say_number(Workspace *work, int digits, double value) {
    char text[40];
    snprintf(text, sizeof text, "%.*g", digits, failed(value) ? fabs(value) : value);
    if (strchr(text, ',')) *strchr(text, ',') = '.';
    say(work, text);
}

static inline void say_fault(Workspace *work, double value) {
    const int code = (int)(bits_of(value) >> DETAIL_BITS & MOST_FAULTS);
    const double detail = from_bits(bits_of(value) << (64 - DETAIL_BITS));
    const char *const text = work->tariff->faults[code < work->tariff->fault_count ? code : 0];
    const char *const gap = strstr(text, "{}");
    say_part(work, text, gap ? (size_t)(gap - text) : strlen(text));
    if (!gap) return;
    /* The spare bits hold a whole number of eight digits exactly, and any other number to seven. */
    say_number(work, fabs(detail) < 1e8 && detail == floor(detail) ? 8 : 7, detail);
    say(work, gap + 2);
}

static inline void say_input(Workspace *work, const InputSpec *spec, double value) {
    char date[40];
    if (spec->kind != KIND_DATE || !(value >= 0.0 && value < 1e9)) {
        say_number(work, 15, value);
        return;
    }
    snprintf(date, sizeof date, "%04d-%02d-%02d", (int)value / 10000, (int)value / 100 % 100, (int)value % 100);
    say(work, date);
}

/* These three refuse the contract, and so give false. */
static inline bool refuse(Workspace *work, const char *text) {
    say(work, text);
    return false;
}

static inline bool refuse_for(Workspace *work, double failure) {
    say_fault(work, failure);
    return false;
}

static inline bool refuse_input(Workspace *work, const InputSpec *spec, double value, const char *wanted) {
    say(work, spec->name);
    say(work, " = ");
    say_input(work, spec, value);
    say(work, " must be ");
    return refuse(work, wanted);
}

static inline bool is_date(double digits) {
    if (!(digits >= 10101.0 && digits <= 99991231.0) || digits != floor(digits)) return false;
    const int year = (int)digits / 10000, month = (int)digits / 100 % 100, day = (int)digits % 100;
    const bool is_leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    return month >= 1 && month <= 12 && day >= 1 && day <= (month == 2 ? 28 + is_leap : 30 + (month + month / 8) % 2);
}

/* Turns the position of an alternative into its code, and tests a date. */
static inline bool convert(Workspace *work, const InputSpec *spec, double *value) {
    if (spec->kind == KIND_DATE && !is_date(*value)) {
        return refuse_input(work, spec, *value, "a date such as 20150131");
    }
    if (spec->kind != KIND_CHOICE) return true;
    if (*value >= 0.0 && *value < spec->listed_count && *value == floor(*value)) {
        *value = spec->listed[(int)*value];
        return true;
    }
    refuse_input(work, spec, *value, "one of ");
    for (int at = 0; at < spec->listed_count; at++) {
        say(work, spec->choices[at]);
        say(work, ", ");
    }
    say(work, "or a position from 0 to ");
    say_number(work, 15, spec->listed_count - 1);
    return false;
}

static inline bool is_well_formed(Workspace *work, const InputSpec *spec, double value) {
    if (!isfinite(value)) return refuse_input(work, spec, value, "a finite number");
    if (spec->kind != KIND_NUMBER && value != floor(value)) return refuse_input(work, spec, value, "a whole number");
    for (int at = 0; at < spec->listed_count; at++) {
        if (value == spec->listed[at]) return true;
    }
    if (!spec->listed_count) return true;
    refuse_input(work, spec, value, "one of ");
    for (int at = 0; at < spec->listed_count; at++) {
        say(work, at ? ", " : "");
        say_number(work, 15, spec->listed[at]);
    }
    return false;
}

static inline bool has_sound_entries(Workspace *work, const InputSpec *spec, const Series *series) {
    for (size_t at = 0; at < series->count; at++) {
        const double value = series->entries[at];
        const bool is_fraction = spec->kind == KIND_WHOLE && value > floor(value), is_low = value < spec->lowest;
        if (!isinf(value) && !is_fraction && !is_low && !(value > spec->highest)) continue;
        say(work, spec->name);
        say(work, "[");
        say_number(work, 15, spec->first + (double)at);
        say(work, "] = ");
        say_number(work, 15, value);
        if (isinf(value)) return refuse(work, " must be a finite number");
        if (is_fraction) return refuse(work, " must be a whole number");
        say(work, is_low ? " must be at least " : " must be at most ");
        say_number(work, 15, is_low ? spec->lowest : spec->highest);
        return false;
    }
    return true;
}

static inline bool is_within(Workspace *work, const InputSpec *spec, double value, double limit, bool is_low) {
    if (is_low ? value >= limit : value <= limit) return true;
    if (failed(limit)) return refuse_for(work, limit);
    refuse_input(work, spec, value, is_low ? "at least " : "at most ");
    say_input(work, spec, limit);
    return false;
}

/* A contract as the caller gives it. Its choices are positions, unless it `is_converted`. */
typedef struct {
    const double *inputs;
    const Series *series;
    double at;
    bool is_converted;
} Given;

static inline bool admit_input(Workspace *work, const Given *given, int position) {
    const InputSpec *const spec = &work->tariff->inputs[position];
    Contract *const c = work->twins[ROLE_OWN];
    double value = given->inputs[position];
    if (value == NOT_GIVEN) {
        if (!spec->fallback) {
            say(work, spec->name);
            return refuse(work, " is empty and has no default; give a value");
        }
        if (failed(value = spec->fallback(c))) return refuse_for(work, value);
    } else if (!given->is_converted) {
        if (!(spec->is_series ? has_sound_entries(work, spec, &given->series[position]) : convert(work, spec, &value))) {
            return false;
        }
    }
    return is_well_formed(work, spec, *input_of(c, spec) = value);
}

/* Each stage relies on those before it, so the first problem ends the round. */
static inline bool admit(Workspace *work, const Given *given) {
    static const InputSpec at = {.name = "at", .kind = KIND_WHOLE};
    const Tariff *const tariff = work->tariff;
    Contract *const c = work->twins[ROLE_OWN];
    for (int position = 0; position < tariff->input_count; position++) {
        if (!admit_input(work, given, position)) return false;
    }
    if (given->at != NOT_GIVEN && !is_well_formed(work, &at, given->at)) return false;
    for (const InputSpec *spec = tariff->inputs; spec < tariff->inputs + tariff->input_count; spec++) {
        if (spec->low && !is_within(work, spec, *input_of(c, spec), spec->low(c), true)) return false;
        if (spec->high && !is_within(work, spec, *input_of(c, spec), spec->high(c), false)) return false;
    }
    if (given->at != NOT_GIVEN && !is_within(work, &at, given->at, 0.0, true)) return false;
    for (int position = 0; position < tariff->requirement_count; position++) {
        const double holds = tariff->requirements[position].holds(c);
        if (failed(holds)) return refuse_for(work, holds);
        if (holds == 0.0) return refuse(work, tariff->requirements[position].message);
    }
    return true;
}
