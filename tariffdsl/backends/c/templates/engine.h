/* ---- The native engine's functions. backends/native/calling.py has the same structures. ---- */

#ifdef _WIN32
#define OFFERED __declspec(dllexport)
#else
#define OFFERED __attribute__((visibility("default")))
#endif

/* A step of 0 gives all contracts the first cell. Without `cells` the input is not given. */
typedef struct {
    const void *cells;
    const bool *empty;
    int64_t step, empty_step, has_integers;
    /* For a series, the cells are positions among rows of this many entries. */
    const double *entries;
    int64_t count, is_level;
} Column;

/* `columns` has the inputs and then `at`. With `last_years`, yearly values get `years` places a contract. */
typedef struct {
    const Column *columns;
    Wanted wanted;
    double *const *results;
    int64_t *last_years, years;
    bool *is_refused;
} Job;

static inline double cell_of(const Column *column, int64_t row) {
    if (!column->cells || (column->empty && column->empty[row * column->empty_step])) return NOT_GIVEN;
    const int64_t at = row * column->step;
    return column->has_integers ? (double)((const int64_t *)column->cells)[at] : ((const double *)column->cells)[at];
}

typedef struct {
    double inputs[INPUT_COUNT + 1];
    Series series[INPUT_COUNT + 1];
    Given given;
} Cells;

static inline const Given *read_row(const Job *job, int64_t row, Cells *cells) {
    for (int at = 0; at <= INPUT_COUNT; at++) {
        const Column *const column = &job->columns[at];
        cells->inputs[at] = cell_of(column, row);
        if (!INPUTS[at < INPUT_COUNT ? at : 0].is_series) continue;
        const double *const entries = column->entries ? column->entries + (int64_t)cells->inputs[at] * column->count : NULL;
        cells->series[at] = (Series){entries, (size_t)column->count, column->is_level};
    }
    cells->given = (Given){cells->inputs, cells->series, cells->inputs[INPUT_COUNT], true};
    return &cells->given;
}

static void calculate_row(Workspace *work, const Job *job, int64_t row) {
    Cells cells;
    double last = -1.0;
    const Given *const given = read_row(job, row, &cells);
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

OFFERED Workspace *tariffdsl_open(void) { return open_workspace(&TARIFF); }

OFFERED void tariffdsl_close(Workspace *work) { close_workspace(work); }

/* Without `results`, the contracts are only admitted, which gives their last years. */
OFFERED void tariffdsl_calculate(Workspace *work, const Job *job, int64_t start, int64_t stop) {
    for (int64_t row = start; row < stop; row++) calculate_row(work, job, row);
}

OFFERED const char *tariffdsl_reason(Workspace *work, const Job *job, int64_t row) {
    calculate_row(work, job, row);
    return work->message;
}
