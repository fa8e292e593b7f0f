/* ---- The root search ---- */

typedef struct {
    double (*residual)(Contract *c, double trial, const double *held);
    Contract *c;
    const double *held;
    double step;
    /* The faults for several solutions, none, an empty range, and a jump over 0. */
    int ambiguous, unsolved, empty, jump;
} Equation;

typedef struct {
    double trial, residual;
} Point;

/* Walks away from the start until the residual changes its sign between `inner` and `outer`. */
typedef struct {
    Point inner, outer;
    bool found;
} Bracket;

static inline double sign_of(double value) { return provided((value > 0.0) - (value < 0.0), value); }

static inline Point point_at(const Equation *equation, double trial) {
    const Point point = {trial, equation->residual(equation->c, trial, equation->held)};
    return point;
}

/* A dip around the inner point may hide a pair of roots. Golden sections look for the other sign in it. */
static inline void descend(const Equation *equation, Bracket *side, Point before) {
    const double sign = sign_of(before.residual);
    double one_end = before.trial, other_end = side->outer.trial;
    Point best = side->inner;
    for (int count = 0; count < 30 && sign * best.residual > 0.0; count++) {
        const bool swaps = fabs(one_end - best.trial) > fabs(other_end - best.trial);
        const double narrow = swaps ? other_end : one_end, wide = swaps ? one_end : other_end;
        const Point point = point_at(equation, best.trial + 0.381966 * (wide - best.trial));
        const bool is_better = sign * point.residual < sign * best.residual;
        one_end = is_better ? best.trial : narrow;
        other_end = is_better ? wide : point.trial;
        if (is_better) best = point;
    }
    if (best.trial != side->inner.trial && sign * best.residual <= 0.0) {
        side->inner = before;
        side->outer = best;
        side->found = true;
    }
}

static inline void advance(const Equation *equation, Bracket *side, double trial) {
    const Point point = point_at(equation, trial), before = side->inner;
    if (failed(point.residual)) return;
    side->inner = side->outer;
    side->outer = point;
    side->found = sign_of(side->inner.residual) * sign_of(point.residual) <= 0.0;
    const double middle = fabs(side->inner.residual), left = fabs(before.residual), right = fabs(point.residual);
    if (!side->found && middle < left && middle <= right && middle < 0.9 * higher(left, right)) {
        descend(equation, side, before);
    }
}

/* Inverse quadratic interpolation of three residuals where it is monotone, and otherwise a half. */
static inline double next_share(Point latest, Point kept, Point dropped) {
    const double position = (latest.trial - kept.trial) / (dropped.trial - kept.trial);
    const double rise = (latest.residual - kept.residual) / (dropped.residual - kept.residual);
    if (!(rise * rise < position && (1.0 - rise) * (1.0 - rise) < 1.0 - position)) return 0.5;
    const double weights = dropped.residual / (latest.residual - kept.residual) +
                           (1.0 - 1.0 / position) * kept.residual / (dropped.residual - latest.residual);
    return latest.residual / (dropped.residual - kept.residual) * weights;
}

/* Chandrupatla's method. A residual of 0 counts as the outer side, so a range of roots gives its nearest end. */
static inline double refine(const Equation *equation, const Bracket *side) {
    Point kept = side->inner, latest = side->outer;
    const double tolerated = 1e-10 * higher(fabs(kept.residual), fabs(latest.residual)) + 1e-7 * equation->step;
    const double inner_sign = sign_of(kept.residual);
    double share = latest.residual / (latest.residual - kept.residual);
    for (int count = 0; count < 240; count++) {
        /* The share of the bracket that is too narrow to matter. Each trial keeps that far from its ends. */
        const double margin = (1e-14 * fabs(latest.trial) + 1e-13 * equation->step) / fabs(kept.trial - latest.trial);
        if (!(margin < 0.5) || failed(latest.residual)) break;
        /* If interpolation is slow, every fourth step halves, so a bracket always closes. */
        share = count > 8 && count % 4 == 3 ? 0.5 : fmin(fmax(share, margin), 1.0 - margin);
        const Point point = point_at(equation, latest.trial + (kept.trial - latest.trial) * share);
        const bool crossed = (sign_of(point.residual) == inner_sign) != (sign_of(latest.residual) == inner_sign);
        const Point dropped = crossed ? kept : latest;
        if (crossed) kept = latest;
        latest = point;
        share = next_share(latest, kept, dropped);
    }
    const Point best = fabs(kept.residual) < fabs(latest.residual) ? kept : latest;
    return provided(fabs(best.residual) <= tolerated ? best.trial : fail(equation->jump, best.trial), latest.residual);
}

/* The root in low..high that is nearest to 0. The search widens from there in both directions. */
static inline double find_root(const Equation *equation, double low, double high) {
    if (!(low <= high)) return provided(provided(fail(equation->empty, 0.0), low), high);
    const double start = lower(higher(0.0, low), high), step = equation->step;
    const Point origin = point_at(equation, start);
    if (origin.residual == 0.0) {
        const double aside = start < high ? lower(start + step, high) : higher(start - step, low);
        return low == high || point_at(equation, aside).residual != 0.0 ? start : fail(equation->ambiguous, 0.0);
    }
    Bracket up = {origin, origin, false}, down = up;
    for (double distance = step, previous = 0.0; !up.found && !down.found; previous = distance, distance *= 1.5) {
        const bool rises = start + previous < high, falls = start - previous > low;
        if (!rises && !falls) {
            const bool is_never_defined = failed(up.outer.residual) && failed(down.outer.residual);
            return is_never_defined ? origin.residual : fail(equation->unsolved, 0.0);
        }
        if (rises) advance(equation, &up, lower(start + distance, high));
        if (falls) advance(equation, &down, higher(start - distance, low));
    }
    if (up.found != down.found) return refine(equation, up.found ? &up : &down);
    const double above = refine(equation, &up), below = refine(equation, &down);
    if (fabs(start - below - (above - start)) <= 1e-9 * fabs(above - below)) return fail(equation->ambiguous, 0.0);
    return provided(provided(start - below < above - start ? below : above, below), above);
}
