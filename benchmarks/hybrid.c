/* hybrid_annuity as a plain loop over contracts, scenarios and months. hybrid.py builds and calls it. */
#include <math.h>
#include <stdint.h>

static inline double lower(double a, double b) { return a < b ? a : b; }
static inline double higher(double a, double b) { return a > b ? a : b; }

void hybrid(int64_t first, int64_t last, int64_t scenarios, int64_t months, const int64_t *term,
            const double *premium, const double *guarantee, const double *returns, double *capital) {
    const double g = pow(1.01, 1.0 / 12);
    for (int64_t c = first; c < last; c++) {
        const int64_t end = 12 * term[c];
        double invested[1200], floors[1200];
        for (int64_t j = 0; j < end; j++) {
            invested[j] = 0.96 * premium[c] - 2 - (j < 60 ? 0.025 * end * premium[c] / 60 : 0);
            floors[j] = guarantee[c] * (j + 1) * premium[c] * pow(g, j + 1 - end);
        }
        for (int64_t s = 0; s < scenarios; s++) {
            const double *const r = returns + s * months;
            double total = 0;
            for (int64_t j = 0; j < end; j++) {
                const double account = total + invested[j];
                const double safe = lower(account, higher(0, (floors[j] - 0.8 * account) / (g - 0.8)));
                const double hedged = lower(account - safe, floors[j] / 0.8);
                total = safe * g + hedged * (1 + higher(-0.2, 0.9 * r[j])) + (account - safe - hedged) * (1 + r[j]);
            }
            capital[c * scenarios + s] = higher(total, guarantee[c] * end * premium[c]);
        }
    }
}
