/* ---- The native engine's functions. backends/native/calling.py has the same structures. ---- */

#ifdef _WIN32
#define OFFERED __declspec(dllexport)
#else
#define OFFERED __attribute__((visibility("default")))
#endif

/* `columns` has the inputs and then `at`. With `last_years`, yearly values get `years` places a contract. */
typedef struct {
    const Column *columns;
    Wanted wanted;
    double *const *results;
    int64_t *last_years, years;
    bool *is_refused;
    /* If given, the contracts go one by one in this order. */
    const int64_t *order;
} Job;

static inline double cell_of(const Column *column, int64_t row) {
    if (!column->cells || (column->empty && column->empty[row * column->empty_step])) return NOT_GIVEN;
    const int64_t at = row * column->step;
    return column->has_integers ? (double)((const int64_t *)column->cells)[at] : ((const double *)column->cells)[at];
}

static void calculate_row(Workspace *work, const Job *job, int64_t row) {
    Cells cells;
    double last = -1.0;
    for (int at = 0; at <= INPUT_COUNT; at++) cells.inputs[at] = cell_of(&job->columns[at], row);
    const Given *const given = given_by(&cells, job->columns);
    int status = open_contract(work, given, &job->wanted, &last);
    for (int position = 0; position < job->wanted.count && status == STATUS_OK && job->results; position++) {
        const bool is_yearly = VALUES[job->wanted.values[position]].last, has_years = is_yearly && job->last_years;
        double *const results = job->results[position] + row * (has_years ? job->years : 1);
        const double from = is_yearly && !has_years ? given->at : 0.0, to = has_years ? last : from;
        if (!calculate_value(work, &job->wanted, position, from, to, results)) status = STATUS_NOT_CALCULABLE;
        for (int64_t m = (int64_t)last + 1; has_years && m < job->years; m++) results[m] = NAN;
    }
    if (job->last_years) job->last_years[row] = status == STATUS_INVALID_INPUT ? -1 : (int64_t)last;
    job->is_refused[row] = close_contract(work, status) != STATUS_OK;
}

/* A lane is in `doubt`, which is then not 0, if anything is wrong with it. The last lanes repeat the last row. */
static void load_column(Lanes *restrict b, const Job *job, int at, int64_t start, int count, double *restrict doubt) {
    const Column *const column = &job->columns[at];
    double *const cells = b->number[at];
    const bool is_plain = column->cells && !column->empty && column->step == 1 && count == LANES;
    if (is_plain) b->ahead[b->ahead_count++] = (const char *)column->cells + 8 * (start + LANES);
    if (is_plain && column->has_integers) {
        const int64_t *const given = (const int64_t *)column->cells + start;
        IN_VECTORS cells[i] = (double)given[i];
        return;
    }
    const bool is_input = at < INPUT_COUNT, is_whole = !is_input || (INPUTS[at].kind != KIND_NUMBER && !INPUTS[at].is_series);
    if (is_plain) {
        const double *const given = (const double *)column->cells + start;
        IN_VECTORS cells[i] = given[i];
    } else if (!column->cells || (!column->step && !column->empty)) {
        const double cell = cell_of(column, 0);
        IN_VECTORS cells[i] = cell;
    } else {
        LANE_BY_LANE cells[i] = cell_of(column, start + (i < count ? i : count - 1));
    }
    const double unless_given = is_input && !INPUTS[at].fallback ? NAN : 0.0;
    IN_VECTORS doubt[i] += (cells[i] == NOT_GIVEN ? unless_given : 0.0) + (cells[i] - cells[i]);
    if (is_whole) IN_VECTORS doubt[i] += cells[i] - floor(cells[i]);
}

/* One column at a time, since the processor has room for only so many requests. */
static inline void fetch_ahead(Lanes *b) {
    if (!b->ahead_count) return;
    const char *const cells = b->ahead[--b->ahead_count];
    for (int byte = 0; byte < 8 * LANES; byte += 64) __builtin_prefetch(cells + byte, 0, 0);
}

static void run_stages(Lanes *b, const Stage *const *stages, bool reads_at) {
    for (; *stages; stages++) {
        if ((*stages)->reads_at != reads_at) continue;
        fetch_ahead(b);
        (*stages)->run(b);
    }
}

/* Writes the values that are yearly, or those that are not, to every `step`th place from `offset` on. */
static void store_values(Lanes *restrict b, const Job *job, bool is_yearly, int64_t offset, int64_t step, int count,
                         double *restrict doubt) {
    for (int position = 0; position < job->wanted.count; position++) {
        const int value = job->wanted.values[position], *const columns = RESULTS[value];
        if ((VALUES[value].last != NULL) != is_yearly) continue;
        const double *const found = b->number[columns[0]], *const at = b->number[INPUT_COUNT];
        double spare[LANES], *const results = job->results[position] + offset;
        double *restrict const shown = step == 1 && count == LANES ? results : spare;
        if (is_yearly) {
            const double *const first = b->number[columns[1]], *const last = b->number[columns[2]];
            IN_VECTORS {
                const double one = found[i], nothing = one - one;
                shown[i] = (at[i] < first[i]) | (at[i] > last[i]) ? NAN : one;
                doubt[i] += (at[i] < first[i]) | (at[i] > last[i]) ? 0.0 : nothing;
            }
        } else {
            IN_VECTORS {
                shown[i] = found[i];
                doubt[i] += found[i] - found[i];
            }
        }
        for (int lane = 0; shown == spare && lane < count; lane++) results[lane * step] = spare[lane];
    }
}

/* The last anniversary of the wanted yearly values, and whether there are any. */
static bool find_last_years(Lanes *restrict b, const Job *job, double *restrict last) {
    bool is_yearly = false;
    for (int position = 0; position < job->wanted.count; position++) {
        const int value = job->wanted.values[position];
        if (!VALUES[value].last) continue;
        const double *const before = is_yearly ? last : b->number[ADMISSION[1]], *const own = b->number[RESULTS[value][2]];
        const double steps = !is_yearly && VALUES[value].is_monthly ? 12.0 : 1.0;
        IN_VECTORS {
            const double one = steps * before[i], other = own[i];
            last[i] = (one >= other) | failed(one) ? one : other;
        }
        is_yearly = true;
    }
    return is_yearly;
}

static void calculate_lanes(Lanes *restrict b, const Job *job, const Stage *const *stages, int64_t start, int count) {
    double doubt[LANES] = {0.0}, last[LANES], *const at = b->number[INPUT_COUNT], any_doubt = 0.0;
    for (int position = 0; position <= INPUT_COUNT; position++) load_column(b, job, position, start, count, doubt);
    memset(b->is_valid, false, sizeof b->is_valid);
    run_stages(b, stages, false);
    const double *const admitted = b->number[ADMISSION[0]], earliest = job->columns[INPUT_COUNT].cells ? 0.0 : NOT_GIVEN;
    IN_VECTORS doubt[i] += admitted[i] + (at[i] >= earliest ? 0.0 : NAN);
    if (job->results) store_values(b, job, false, start, 1, count, doubt);
    if (find_last_years(b, job, last)) {
        const double most = wants_steps(b->work, &job->wanted, true) ? LAST_MONTH : LAST_YEAR;
        IN_VECTORS doubt[i] += (at[i] <= last[i]) & (last[i] <= most) & (last[i] >= 0.0) ? 0.0 : NAN;
        double latest = -1.0;
        for (int lane = 0; job->last_years && lane < count; lane++) {
            if (doubt[lane] == 0.0) latest = higher(latest, (double)(job->last_years[start + lane] = (int64_t)last[lane]));
        }
        for (int64_t m = 0; job->results && m < (job->last_years ? job->years : 1); m++) {
            if (job->last_years) IN_VECTORS at[i] = (double)m;
            if (!job->last_years || m <= latest) run_stages(b, stages, true);
            store_values(b, job, true, job->last_years ? start * job->years + m : start, job->last_years ? job->years : 1, count, doubt);
        }
    }
    while (b->ahead_count) fetch_ahead(b);
    _Pragma("omp simd reduction(+:any_doubt)") LANE_BY_LANE any_doubt += doubt[i];
    for (int lane = 0; any_doubt != 0.0 && lane < count; lane++) {
        if (doubt[lane] != 0.0) calculate_row(b->work, job, start + lane);
    }
}

/* The stages that the wanted values need, or false if one of them needs a loop. */
static bool choose_stages(const Wanted *wanted, const Stage **chosen) {
    for (const Stage *stage = STAGES; stage->run; stage++) {
        bool is_needed = stage->needed_by[0] == '1';
        for (int at = 0; at < wanted->count; at++) is_needed |= stage->needed_by[1 + wanted->values[at]] == '1';
        if (is_needed) *chosen++ = stage;
    }
    *chosen = NULL;
    for (int at = 0; at < wanted->count; at++) {
        if (RESULTS[wanted->values[at]][0] < 0) return false;
    }
    return ADMISSION[0] >= 0;
}

OFFERED Shared *tariffdsl_share(void) { return calloc(1, sizeof(Shared)); }

OFFERED bool tariffdsl_is_crowded(Shared *shared) {
    lock(shared);
    const bool is_crowded = shared->store.numbers > MOST_SHARED_NUMBERS / 2;
    unlock(shared);
    return is_crowded;
}

OFFERED void tariffdsl_unshare(Shared *shared) {
    empty_store(&shared->store);
    free(shared);
}

/* One thread's lanes, which begin at a cache line. */
OFFERED Lanes *tariffdsl_open(Shared *shared) {
    Workspace *const work = open_workspace(&TARIFF);
    void *const memory = work ? calloc(1, sizeof(Lanes) + 64) : NULL;
    if (!memory) {
        close_workspace(work);
        return NULL;
    }
    Lanes *const b = (Lanes *)(((uintptr_t)memory + 63) & ~(uintptr_t)63);
    b->memory = memory;
    b->work = work;
    b->shared = shared;
    return b;
}

OFFERED void tariffdsl_close(Lanes *b) {
    for (int at = 0; at < SHARED_TABLES; at++) free(b->indices[at].slots);
    close_workspace(b->work);
    free(b->memory);
}

/* Without `results`, the contracts are only admitted, which gives their last years. */
OFFERED void tariffdsl_calculate(Lanes *b, const Job *job, int64_t start, int64_t stop) {
    const Stage *stages[sizeof STAGES / sizeof *STAGES];
    b->columns = job->columns;
    for (int at = 0; at < SHARED_TABLES; at++) renew_index(&b->indices[at]);
    /* A few contracts would leave most lanes idle. Both ways give the same digits. */
    const bool has_lanes = !job->order && stop - start >= LANES / 8 && choose_stages(&job->wanted, stages);
    for (int64_t row = start; row < stop; row += has_lanes ? LANES : 1) {
        if (has_lanes) calculate_lanes(b, job, stages, row, stop - row < LANES ? (int)(stop - row) : LANES);
        else calculate_row(b->work, job, job->order ? job->order[row] : row);
    }
}

OFFERED const char *tariffdsl_reason(Lanes *b, const Job *job, int64_t row) {
    calculate_row(b->work, job, row);
    return b->work->message;
}
