/* The three jobs of by_hand.py written by hand in C, each tuned for its one tariff.
 *
 * They validate every contract against the tariff's ranges, and give the number of those refused. Each call
 * builds its own tables, and calculates the rows from `start` to the one before `stop`.
 */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>

typedef const int64_t *Whole;
typedef struct {
    double d, n, m, r;
} Age;

enum { DAV_AGES = 101, AVOE_AGES = 121, MOST_GUARANTEE = 60, PADDED = AVOE_AGES + MOST_GUARANTEE + 1 };

/* Commutation columns for ages 0..count. */
static void commute(Age *ages, const double *mortality, int count, double v) {
    ages[0].d = 1.0;
    for (int x = 0; x < count; x++) ages[x + 1].d = ages[x].d * v * (1.0 - mortality[x]);
    ages[count].n = ages[count].m = ages[count].r = 0.0;
    for (int x = count - 1; x >= 0; x--) {
        ages[x].n = ages[x + 1].n + ages[x].d;
        ages[x].m = ages[x + 1].m + v * ages[x].d * mortality[x];
        ages[x].r = ages[x + 1].r + ages[x].m;
    }
}

static inline int is_amount(double amount) { return amount >= 500.0 && amount <= 1e7; }
static inline double positive(double value) { return value > 0.0 ? value : 0.0; }

int64_t reference_calculator(int64_t start, int64_t stop, const double *dav, Whole at, Whole sex, Whole age,
                             Whole term, Whole premium_term, const double *sum, double *premiums,
                             double *reserves) {
    const double alpha = 0.025, beta = 0.025, gamma_1 = 0.0008, gamma_2 = 0.00125;
    Age lives[2][DAV_AGES + 1];
    int64_t refused = 0;
    for (int s = 0; s < 2; s++) commute(lives[s], dav + s * DAV_AGES, DAV_AGES, 1 / 1.0175);
    for (int64_t row = start; row < stop; row++) {
        const int64_t x = age[row], n = term[row], t = premium_term[row], m = at[row];
        if ((uint64_t)sex[row] > 1 || x < 0 || n < 5 || x + n > DAV_AGES || t < 1 || t > n || m < 0 || m > n ||
            !is_amount(sum[row])) {
            refused++;
            continue;
        }
        const Age *const life = lives[sex[row]] + x;
        const double at_maturity = life[n].m + gamma_2 * life[n].n - life[n].d, annuity = life->n - life[t].n;
        const double outgo = life->m + gamma_2 * life->n - at_maturity, acquisition = alpha * life->d * t;
        const double premium = (outgo + (gamma_1 - gamma_2) * annuity) / ((1 - beta) * annuity - acquisition);
        const double reserve_premium = (outgo + acquisition * premium) / annuity;
        const double owed = life[m].m + gamma_2 * life[m].n - at_maturity;
        premiums[row] = premium * sum[row];
        reserves[row] = (owed - reserve_premium * positive(life[m].n - life[t].n)) / life[m].d * sum[row];
    }
    return refused;
}

int64_t deferred_annuity(int64_t start, int64_t stop, const double *avoe, const double *trend, Whole at,
                         Whole sex, Whole birth_year, Whole age, Whole deferral, Whole premium_term,
                         Whole guarantee, const double *annuity, double *premiums, double *reserves) {
    const double v = 1 / 1.009, alpha = 0.025, beta = 0.04, gamma_1 = 0.005, gamma_2 = 0.01, gamma_4 = 0.015;
    Age *lives[221][2] = {{NULL}};
    double certain[MOST_GUARANTEE + 1] = {0.0};
    int64_t refused = 0;
    for (int k = 0; k < MOST_GUARANTEE; k++) certain[k + 1] = 1.0 + v * certain[k];
    for (int64_t row = start; row < stop; row++) {
        const int64_t s = sex[row], born = birth_year[row], x = age[row], d = deferral[row];
        const int64_t t = premium_term[row], g = guarantee[row], m = at[row];
        if ((uint64_t)s > 1 || born < 1880 || born > 2100 || x < 0 || d < 1 || x + d >= AVOE_AGES || t < 1 ||
            t > d || (uint64_t)g > MOST_GUARANTEE || m < 0 || x + m >= AVOE_AGES || !is_amount(annuity[row])) {
            refused++;
            continue;
        }
        if (!lives[born - 1880][s]) {
            double mortality[PADDED];
            for (int y = 0; y < PADDED; y++) {
                const int cell = s * AVOE_AGES + y;
                mortality[y] =
                    y < AVOE_AGES - 1 ? avoe[cell] * exp(-trend[cell] * 100 * atan((born + y - 2001) / 100.0)) : 1.0;
            }
            commute(lives[born - 1880][s] = malloc((PADDED + 1) * sizeof(Age)), mortality, PADDED, v);
        }
        const Age *const life = lives[born - 1880][s] + x;
        const double n_t = life[t].n, n_g = life[d + g].n, n_m = life[m].n, refunds_after = t * life[d].m;
        const double paying = life->n - n_t, still_paying = positive(n_m - n_t);
        const double deferred = gamma_2 * n_t + (gamma_4 - gamma_2) * life[d].n + life[d].d * certain[g] + n_g;
        const double income = (1 - beta) * paying - alpha * life->d * t - (life->r - life[t].r - refunds_after);
        const double premium = (gamma_1 * paying + deferred) / income;
        const double refunds = (m < t ? m : t) * life[m].m + positive(life[m].r - life[t].r) - refunds_after;
        const double before = deferred + gamma_2 * (n_m - n_t - still_paying) + gamma_1 * still_paying +
                              premium * (refunds - (1 - beta) * still_paying);
        const double in_payment = gamma_4 * n_m + (n_m < n_g ? n_m : n_g), has_begun = m >= d;
        const double owed = has_begun * in_payment + (1.0 - has_begun) * before;
        premiums[row] = premium * annuity[row];
        reserves[row] = (owed / life[m].d + certain[(d + g - m) * ((m >= d) & (m < d + g))]) * annuity[row];
    }
    for (int born = 0; born < 221; born++) free(lives[born][0]), free(lives[born][1]);
    return refused;
}

typedef struct {
    double reserve, running, terminal, bonus;
} Accounts;

/* Per unit of the sum. The premium stands after the last year. */
static Accounts *accounts_of(const Age *life, int n) {
    const double interest = 0.0275, alpha = 0.04, beta = 0.02, gamma = 0.002, declared = 0.037;
    const double account_alone = 0.041, fixed = 0.0004, terminal_rate = 0.0045, inheritance = 0.05;
    const double at_maturity = life[n].m + gamma * life[n].n - life[n].d;
    const double premium = (life->m + gamma * life->n - at_maturity) /
                           ((1 - beta) * (life->n - life[n].n) - alpha * n * life->d);
    Accounts *const years = calloc(n + 2, sizeof *years);
    for (int m = 0; m <= n; m++) {
        const double income = (1 - beta) * premium * (life[m].n - life[n].n);
        years[m].reserve = (life[m].m + gamma * life[m].n - at_maturity - income) / life[m].d;
        if (m == 0) continue;
        const Accounts before = years[m - 1];
        const double bearing = positive(before.reserve + (1 - beta) * premium - gamma);
        const double growth = (1 + declared + terminal_rate) * (1 + inheritance * (m <= 10 && m <= n / 3));
        years[m].running = before.running * (1 + declared) + (declared - interest) * bearing + fixed;
        years[m].bonus = before.bonus * (1 + account_alone) + (account_alone - interest) * bearing + fixed;
        years[m].terminal = before.terminal * growth + terminal_rate * (bearing + before.running);
    }
    years[n + 1].reserve = premium;
    return years;
}

int64_t endowment_with_profits(int64_t start, int64_t stop, const double *dav, Whole at, Whole sex, Whole age,
                               Whole term, const double *sum, double *premiums, double *reserves,
                               double *running, double *terminal, double *bonus) {
    enum { SHAPES = 2 * DAV_AGES * (DAV_AGES + 1) };
    Age lives[2][DAV_AGES + 1];
    Accounts **const shapes = calloc(SHAPES, sizeof *shapes);
    int64_t refused = 0;
    for (int s = 0; s < 2; s++) commute(lives[s], dav + s * DAV_AGES, DAV_AGES, 1 / 1.0275);
    for (int64_t row = start; row < stop; row++) {
        const int64_t s = sex[row], x = age[row], n = term[row], m = at[row];
        if ((uint64_t)s > 1 || x < 0 || n < 1 || x + n > DAV_AGES || m < 0 || m > n || !is_amount(sum[row])) {
            refused++;
            continue;
        }
        Accounts **const shape = &shapes[(n * DAV_AGES + x) * 2 + s];
        if (!*shape) *shape = accounts_of(lives[s] + x, n);
        const Accounts now = (*shape)[m];
        premiums[row] = (*shape)[n + 1].reserve * sum[row];
        reserves[row] = now.reserve * sum[row];
        running[row] = now.running * sum[row];
        terminal[row] = now.terminal * sum[row];
        bonus[row] = now.bonus * sum[row];
    }
    for (int shape = 0; shape < SHAPES; shape++) free(shapes[shape]);
    free(shapes);
    return refused;
}
