/* ---- Many contracts at once, a lane for each ---- */

enum { LANES = 128, MOST_KEYS = 12, MOST_LEVELS = 24, MOST_SLOTS = 1 << 20, MOST_SHARED_NUMBERS = 1 << 24 };

#ifdef _WIN32
__declspec(dllimport) int __stdcall SwitchToThread(void);
#define sched_yield SwitchToThread
#else
#include <sched.h>
#endif

#define LANE_BY_LANE for (int i = 0; i < LANES; i++)
#define IN_VECTORS _Pragma("omp simd") LANE_BY_LANE

/* A step of 0 gives all contracts the first cell. Without `cells` the input is not given. */
typedef struct {
    const void *cells;
    const bool *empty;
    int64_t step, empty_step, has_integers;
    /* For a series, the cells are positions among rows of this many entries. */
    const double *entries;
    int64_t count, is_level;
} Column;

/* The rows that all threads share. Nothing is ever taken out, so a row stays where it is. */
typedef struct {
    Store store;
    char lock;
} Shared;

/* A key's whole numbers from `low` on, or the few values that a rate or a date has been seen to take. */
typedef struct {
    double low, size, levels[MOST_LEVELS];
} Axis;

/* The first number stands beside the pointer, since the rows themselves are seldom in the cache. */
typedef struct {
    const double *rows;
    double head;
} Slot;

/* A slot for each shape in a box, and one more that stays empty. */
typedef struct {
    Axis axes[MOST_KEYS];
    double volume;
    Slot *slots;
    bool has_overflowed;
} Index;

typedef struct {
    /* A further cache line for each column spreads them evenly over the cache. */
    double number[NUMBER_COLUMNS][LANES + 8];
    const double *rows[ROWS_COLUMNS][LANES + 8];
    int32_t place[PLACE_COLUMNS][LANES];
    /* For each member of a loop, a row for each step, with a row of failures before and after them. */
    double notes[NOTED_STEPS][LANES];
    int last_steps[LOOPS];
    const Column *columns;
    /* The lanes whose contracts are known to be valid. */
    bool is_valid[LANES];
    Index indices[SHARED_TABLES + 1];
    Workspace *work;
    Shared *shared;
    void *memory;
    /* The columns' next cells, which are fetched while these are calculated. */
    const char *ahead[INPUT_COUNT + 1];
    int ahead_count;
} Lanes;

/* Its keys are whole numbers, then levels, then the arguments of its functions. One value has width 0. */
typedef struct {
    int number, whole_keys, levels, arguments, width;
    Role role;
    const double *(*rows_of)(Contract *c, const double *arguments, double *one);
} SharedTable;

/* `needed_by` has a 1 for the admission, and for each value, if that needs the stage. */
typedef struct {
    void (*run)(Lanes *b);
    const char *needed_by;
    bool reads_at;
} Stage;

extern const int ADMISSION[];

/* A year that is failed or before issue reads year 0, and the formula then drops that. */
static inline int32_t place_of(double m, double last, int width) {
    const double until_last = m < last ? m : last;
    return (int32_t)(((m > 0.0) & (last > 0.0) ? until_last : 0.0) * width);
}

static inline double given_entry(const Column *column, double row, double first, double step) {
    const double position = column->is_level && step >= first ? 0.0 : step - first;
    const bool is_given = column->entries && row >= 0.0 && position >= 0.0 && position < (double)column->count;
    return is_given ? column->entries[(int64_t)row * column->count + (int64_t)position] : NAN;
}

/* A member's entries for `count` years from `first` on, side by side. They are copied only if they must be. */
static inline const double *strip_of(const double *rows, int width, int member, double first, int count, double *spare) {
    if (width == 1 && first >= 0.0 && first + (count - 1) <= rows[0]) return rows + 1 + (int)first;
    for (int k = 0; k < count; k++) spare[k] = rows[1 + member + place_of(first + k, rows[0], width)];
    return spare;
}

static inline double rolled(const double *payments, const double *carries, int count) {
    double value = 0.0 + payments[count - 1];
    for (int k = count - 2; k >= 0; k--) value = carries[k] * value + payments[k];
    return value;
}

/* The latest of all lanes, or -1. */
static int last_step(const double *last, int most) {
    double latest = -1.0;
    LANE_BY_LANE latest = last[i] > latest ? last[i] : latest;
    return latest < most ? (int)latest : most;
}

static void begin_notes(double (*notes)[LANES], int last) {
    IN_VECTORS notes[0][i] = notes[last + 2][i] = NAN;
}

static inline int row_of_step(double step, int last) { return step > last ? last + 2 : step >= 0.0 ? (int)step + 1 : 0; }

static void lock(Shared *shared) {
    /* On a busy machine, the thread that holds it may be waiting for this one's core. */
    for (unsigned tries = 1; __atomic_test_and_set(&shared->lock, __ATOMIC_ACQUIRE); tries++) {
        if (tries % 256 == 0) sched_yield();
    }
}

static void unlock(Shared *shared) { __atomic_clear(&shared->lock, __ATOMIC_RELEASE); }

typedef struct {
    double inputs[INPUT_COUNT + 1];
    Series series[INPUT_COUNT + 1];
    Given given;
} Cells;

/* The contract whose `inputs` are filled in. */
static inline const Given *given_by(Cells *cells, const Column *columns) {
    for (int at = 0; at <= INPUT_COUNT; at++) {
        const Column *const column = &columns[at];
        const bool has_entries = column->entries && cells->inputs[at] >= 0.0;
        const double *const entries = has_entries ? column->entries + (int64_t)cells->inputs[at] * column->count : NULL;
        cells->series[at] = (Series){entries, has_entries ? (size_t)column->count : 0, column->is_level};
    }
    cells->given = (Given){cells->inputs, cells->series, cells->inputs[INPUT_COUNT], true};
    return &cells->given;
}

/* Only the tariff's rules keep its loops short, so a contract that breaks one gets no rows worked out. */
static bool is_valid(Lanes *b, int lane) {
    if (b->is_valid[lane]) return true;
    Cells cells;
    for (int at = 0; at < INPUT_COUNT; at++) cells.inputs[at] = b->number[at][lane];
    cells.inputs[INPUT_COUNT] = NOT_GIVEN;
    double last;
    const int status = open_contract(b->work, given_by(&cells, b->columns), &(Wanted){0}, &last);
    return b->is_valid[lane] = close_contract(b->work, status) == STATUS_OK;
}

/* The rows for one lane's key, or NULL if its contract is invalid or there is no room for them. */
static const double *shared_rows(Lanes *b, const SharedTable *table, const double *key, int length, int lane) {
    Store *const store = &b->shared->store;
    lock(b->shared);
    const double *found = find_kept(store, key, length);
    const bool is_full = store->numbers > MOST_SHARED_NUMBERS || store->is_out_of_memory;
    unlock(b->shared);
    if (found || is_full || !is_valid(b, lane)) return found;
    Contract *const c = begin_contract(b->work, table->role, NULL);
    for (int at = 0; at < INPUT_COUNT; at++) *input_of(c, &INPUTS[at]) = b->number[ADMISSION[2 + at]][lane];
    if (table->role == ROLE_UNIT) *input_of(c, &INPUTS[TARIFF.amount]) = UNIT_AMOUNT;
    double one;
    const double *const rows = table->rows_of(c, key + length - table->arguments, &one);
    if (!b->work->store.is_out_of_memory) {
        lock(b->shared);
        found = keep(store, key, length, rows, table->width ? size_of_rows(rows, table->width) : 1);
        if (store->is_out_of_memory) found = NULL;
        unlock(b->shared);
    }
    close_contract(b->work, STATUS_OK);
    return found;
}

static inline bool has_levels(const SharedTable *table, int key) {
    return key >= table->whole_keys && key < table->whole_keys + table->levels;
}

/* The key's position on its axis, which is widened to hold it, or -1 if it cannot be. */
static double widened_to(Axis *axis, double key, bool is_level) {
    if (is_level) {
        int at = 0;
        while (at < axis->size && axis->levels[at] != key) at++;
        if (at == MOST_LEVELS || failed(key)) return -1.0;
        if (at == axis->size) axis->levels[(int)axis->size++] = key;
        return at;
    }
    if (!(fabs(key) < 1e6 && key == floor(key))) return -1.0;
    /* With some room to spare, so that the box seldom changes. */
    const double step = key >= 0.0 && key < 2.0 ? 2.0 : 8.0, low = floor(key / step) * step;
    const double end = axis->size ? higher(axis->low + axis->size, low + step) : low + step;
    axis->low = axis->size ? lower(axis->low, low) : low;
    axis->size = end - axis->low;
    return key - axis->low;
}

/* Gives these rows a slot where it can, and says whether the box has changed for that. */
static bool enter_rows(Index *index, const SharedTable *table, const double *key, int count, const double *rows) {
    Axis axes[MOST_KEYS];
    double slot = 0.0, volume = 1.0;
    memcpy(axes, index->axes, count * sizeof *axes);
    for (int at = 0; at < count; at++) {
        const double position = widened_to(&axes[at], key[at], has_levels(table, at));
        slot += position * volume;
        if (position < 0.0 || (volume *= axes[at].size) > MOST_SLOTS) {
            index->has_overflowed = true;
            return false;
        }
    }
    const bool grows = volume != index->volume;
    if (grows) {
        Slot *const slots = calloc((size_t)volume + 1, sizeof *slots);
        if (!slots) return false;
        free(index->slots);
        index->slots = slots;
        index->volume = volume;
        memcpy(index->axes, axes, count * sizeof *axes);
    }
    index->slots[(size_t)slot] = (Slot){rows, rows[0]};
    return grows;
}

/* A box that earlier calls have filled, as with other scenarios, makes way for the shapes of this one. */
static void renew_index(Index *index) {
    if (!index->has_overflowed) return;
    free(index->slots);
    memset(index, 0, sizeof *index);
}

static inline void number_shapes(Lanes *restrict b, const SharedTable *table, const int *keys, int count,
                                 int32_t *restrict slots) {
    const Index *const index = &b->indices[table->number];
    double slot[LANES] = {0.0}, stride = 1.0;
    for (int at = 0; at < count; stride *= index->axes[at++].size) {
        const double *const key = b->number[keys[at]], low = index->axes[at].low, size = index->axes[at].size;
        if (has_levels(table, at)) {
            double position[LANES];
            IN_VECTORS position[i] = INFINITY;
            for (int level = 0; level < size; level++) {
                const double wanted = index->axes[at].levels[level], found = level * stride;
                IN_VECTORS position[i] = key[i] == wanted ? found : position[i];
            }
            IN_VECTORS slot[i] += position[i];
        } else {
            IN_VECTORS {
                const double position = key[i] - low, further = position * stride;
                slot[i] += (position >= 0.0) & (position < size) ? further : INFINITY;
            }
        }
    }
    const double volume = index->volume;
    IN_VECTORS slots[i] = (int32_t)(slot[i] < volume ? slot[i] : volume);
}

/* For a lane whose slot is empty. Without rows, it gets failures. */
static __attribute__((noinline)) Slot missed(Lanes *b, const SharedTable *table, const int *keys, int lane, int32_t *slots) {
    static const double none[MOST_SIDE_BY_SIDE + 2] = {[0 ... MOST_SIDE_BY_SIDE + 1] = NAN};
    const int count = table->whole_keys + table->levels + table->arguments;
    double key[MOST_KEYS + 1] = {table->number};
    for (int at = 0; at < count; at++) key[1 + at] = b->number[keys[at]][lane];
    const double *const rows = shared_rows(b, table, key, 1 + count, lane);
    if (!rows) return (Slot){none, NAN};
    if (enter_rows(&b->indices[table->number], table, key + 1, count, rows)) number_shapes(b, table, keys, count, slots);
    return (Slot){rows, rows[0]};
}

/* Finds each lane's rows, and their first number. */
static __attribute__((noinline)) void locate(Lanes *b, const SharedTable *table, const int *keys, int rows, int head) {
    static const Slot empty = {NULL, 0.0};
    const Index *const index = &b->indices[table->number];
    const double **const all_rows = b->rows[rows];
    double *const heads = b->number[head];
    int32_t slots[LANES];
    number_shapes(b, table, keys, table->whole_keys + table->levels + table->arguments, slots);
    const Slot *known = index->slots ? index->slots : &empty;
    LANE_BY_LANE {
        Slot found = known[slots[i]];
        if (__builtin_expect(!found.rows, 0)) {
            found = missed(b, table, keys, i, slots);
            known = index->slots ? index->slots : &empty;
        }
        all_rows[i] = found.rows;
        heads[i] = found.head;
    }
}
