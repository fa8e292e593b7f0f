/* ---- What contracts of one shape share ----
 *
 * A shape is the few numbers on which a formula depends, such as sex, age and term. What is kept for it is
 * exactly what the formula gives, so no result depends on the contracts that came before.
 */

enum { CHUNK_NUMBERS = 1 << 15, MOST_KEPT_NUMBERS = 1 << 23 };

typedef struct Chunk {
    struct Chunk *before;
    size_t free;
    double numbers[];
} Chunk;

/* A record is its key, which begins with the formula's number, and then what is kept. */
typedef struct {
    uint64_t hash;
    const double *record;
} Place;

typedef struct {
    Place *places;
    size_t capacity, count, numbers;
    Chunk *chunk;
    bool is_out_of_memory;
} Store;

static inline uint64_t hash_of(const double *key, int length) {
    uint64_t hash = 0;
    for (int at = 0; at < length; at++) hash = ((hash ^ hash >> 29) + (bits_of(key[at]) >> 20)) * UINT64_C(0x9E3779B97F4A7C15);
    return hash >> 32;
}

static inline const double *find_kept(const Store *store, const double *key, int length) {
    const uint64_t hash = hash_of(key, length);
    for (size_t at = hash; store->capacity; at++) {
        const Place place = store->places[at & (store->capacity - 1)];
        if (!place.record) break;
        int same = 0;
        while (place.hash == hash && same < length && bits_of(place.record[same]) == bits_of(key[same])) same++;
        if (same == length) return place.record + length;
    }
    return NULL;
}

static inline void enter_place(Place *places, size_t capacity, Place place) {
    size_t at = place.hash;
    while (places[at & (capacity - 1)].record) at++;
    places[at & (capacity - 1)] = place;
}

static inline bool make_room(Store *store, size_t numbers) {
    if (2 * store->count >= store->capacity) {
        const size_t capacity = store->capacity ? 4 * store->capacity : 1024;
        Place *const places = calloc(capacity, sizeof *places);
        if (!places) return false;
        for (size_t at = 0; at < store->capacity; at++) {
            if (store->places[at].record) enter_place(places, capacity, store->places[at]);
        }
        free(store->places);
        store->places = places;
        store->capacity = capacity;
    }
    if (!store->chunk || store->chunk->free < numbers) {
        const size_t size = numbers + CHUNK_NUMBERS + store->numbers / 2;
        Chunk *const chunk = malloc(sizeof *chunk + size * sizeof(double));
        if (!chunk) return false;
        chunk->before = store->chunk;
        chunk->free = size;
        store->chunk = chunk;
        store->numbers += size;
    }
    return true;
}

/* Gives the copy that is kept. Without memory for it, the call is marked as failed and goes on with zeros. */
static inline const double *keep(Store *store, const double *key, int length, const double *values, size_t count) {
    static const double zeros[MOST_SIDE_BY_SIDE + 2] = {0.0};
    if (!make_room(store, length + count)) {
        store->is_out_of_memory = true;
        return zeros;
    }
    double *const record = store->chunk->numbers + (store->chunk->free -= length + count);
    const Place place = {hash_of(key, length), record};
    memcpy(record, key, length * sizeof *key);
    memcpy(record + length, values, count * sizeof *values);
    enter_place(store->places, store->capacity, place);
    store->count++;
    return record + length;
}

static inline void empty_store(Store *store) {
    while (store->chunk) {
        Chunk *const before = store->chunk->before;
        free(store->chunk);
        store->chunk = before;
    }
    free(store->places);
    memset(store, 0, sizeof *store);
}

/* The slot, among a power of two, in which a contract remembers a result for these whole arguments. */
static inline size_t slot_of(double arguments, size_t slots) { return bits_of(arguments + 0x1.8p52) & (slots - 1); }
