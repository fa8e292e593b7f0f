/* Calls every function of savings.h. The figures are worked out by hand. */

#include <assert.h>
#include <math.h>
#include <pthread.h>
#include <string.h>

#include "savings.h"
#include "term_level.h"

static savings_contract example(const double *entries) {
    savings_contract contract;
    savings_clear(&contract);
    contract.kind = SAVINGS_KIND_DOUBLED;
    contract.term = 2;
    contract.paid.entries = entries;
    contract.paid.count = 3;
    return contract;
}

static int says(const savings_workspace *work, const char *text) { return strstr(savings_message(work), text) != NULL; }

static void one_contract(savings_workspace *work) {
    const double entries[] = {100, 10, 1};
    const int values[] = {SAVINGS_FINAL, SAVINGS_FUND, SAVINGS_LATE}, unknown = SAVINGS_VALUES;
    static double years[3 * SAVINGS_YEARS];
    double results[3];
    int last;
    savings_contract contract = example(entries);
    assert(savings_calculate(work, &contract, 1, 3, values, results) == SAVINGS_OK && !*savings_message(work));
    assert(results[0] == 482 && results[1] == 160 && isnan(results[2]));
    assert(savings_calculate(work, &contract, SAVINGS_NOT_GIVEN, 1, values, results) == SAVINGS_OK);
    assert(savings_calculate_years(work, &contract, 3, values, years, &last) == SAVINGS_OK && last == 2);
    assert(years[0] == 482 && years[SAVINGS_YEARS + 2] == 241 && isnan(years[SAVINGS_YEARS + 3]));
    assert(years[2 * SAVINGS_YEARS + 2] == 2020);

    assert(savings_calculate(work, &contract, 3, 3, values, results) == SAVINGS_INVALID_INPUT && isnan(results[0]));
    assert(says(work, "at = 3 is after the contract's last year, 2"));
    assert(savings_calculate(work, &contract, SAVINGS_NOT_GIVEN, 3, values, results) == SAVINGS_BAD_CALL);
    assert(savings_calculate(work, &contract, 0, 1, &unknown, results) == SAVINGS_BAD_CALL);
    assert(savings_calculate(work, NULL, 0, 1, values, results) == SAVINGS_BAD_CALL);
    assert(savings_calculate(NULL, &contract, 0, 1, values, results) == SAVINGS_BAD_CALL && says(NULL, "workspace"));
    contract.term = 3;
    assert(savings_calculate_years(work, &contract, 3, values, years, &last) == SAVINGS_NOT_CALCULABLE && last == -1);
    assert(says(work, "the series paid has no entry for m = 3") && isnan(years[SAVINGS_YEARS]));
    contract.start = 20210229;
    assert(savings_calculate(work, &contract, 0, 1, values, results) == SAVINGS_INVALID_INPUT && says(work, "a date"));
    contract.kind = 2;
    assert(savings_calculate(work, &contract, 0, 1, values, results) == SAVINGS_INVALID_INPUT && says(work, "plain, doubled"));
    assert(savings_value_named("fund") == SAVINGS_FUND && savings_value_named("none") == -1);
}

static void columns(savings_workspace *work) {
    const double level = 8, kinds[] = {0, 0, 1, 1}, terms[] = {1, 11, SAVINGS_NOT_GIVEN, 2}, at[] = {0, 0, 0, 1};
    const savings_series paid[] = { {&level, 1, 1}, {&level, 1, 1}, {&level, 1, 1}, {&level, 1, 1} };
    const savings_columns contracts = {.kind = kinds, .term = terms, .paid = paid};
    const int values[] = {SAVINGS_FINAL, SAVINGS_FUND}, unknown = -1;
    double final[4], fund[4], *const results[] = {final, fund};
    int statuses[4];
    assert(savings_calculate_columns(work, 4, &contracts, at, 2, values, results, statuses) == SAVINGS_INVALID_INPUT);
    assert(says(work, "term = 11 must be at most 10"));
    assert(statuses[0] == SAVINGS_OK && statuses[1] == SAVINGS_INVALID_INPUT && statuses[2] == SAVINGS_INVALID_INPUT);
    assert(final[0] == 20 && fund[0] == 8 && isnan(final[1]) && isnan(fund[2]) && final[3] == 76 && fund[3] == 20);
    assert(savings_calculate_columns(work, 1, &contracts, NULL, 1, values, results, NULL) == SAVINGS_OK);
    assert(savings_calculate_columns(work, 1, &contracts, NULL, 1, &unknown, results, NULL) == SAVINGS_BAD_CALL);
}

enum { THREADS = 4, CONTRACTS = 600 };
static double reserves[THREADS][CONTRACTS];

/* Each thread takes the contracts in another order. */
static void *portfolio(void *own) {
    double *const results = own;
    const int thread = (int)((double (*)[CONTRACTS])own - reserves), value = TERM_LEVEL_SURRENDER_VALUE;
    term_level_workspace *const work = term_level_open();
    for (int step = 0; step < CONTRACTS; step++) {
        const int row = (step * 7 + thread * 131) % CONTRACTS;
        const term_level_contract contract = {row % 2, 20 + row % 41, 10 + row % 23, TERM_LEVEL_NOT_GIVEN, 1e4 + row};
        assert(term_level_calculate(work, &contract, 5, 1, &value, results + row) == TERM_LEVEL_OK);
    }
    term_level_close(work);
    return NULL;
}

int main(void) {
    savings_workspace *const work = savings_open();
    one_contract(work);
    columns(work);
    savings_close(work);
    savings_close(NULL);
    pthread_t threads[THREADS];
    for (int at = 0; at < THREADS; at++) assert(!pthread_create(&threads[at], NULL, portfolio, reserves[at]));
    for (int at = 0; at < THREADS; at++) pthread_join(threads[at], NULL);
    for (int at = 1; at < THREADS; at++) assert(!memcmp(reserves[0], reserves[at], sizeof reserves[0]));
    assert(reserves[0][CONTRACTS - 1] > 0.0);
    return 0;
}
