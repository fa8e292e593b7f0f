// ---- The root search ----

private interface Residual {
    double at(double trial);
}

// With the faults for several solutions, none, an empty range, and a jump over 0.
private record Equation(Residual residual, double step, int ambiguous, int unsolved, int empty, int jump) {
    Point at(double trial) { return new Point(trial, residual.at(trial)); }
}

private record Point(double trial, double residual) {
    double sign() { return Math.signum(residual); }

    double distance() { return Math.abs(residual); }
}

// Walks away from the start until the residual changes its sign between `inner` and `outer`.
private static final class Bracket {
    Point inner, outer;
    boolean is_found;

    Bracket(Point origin) {
        inner = origin;
        outer = origin;
    }

    void advance(Equation equation, double trial) {
        final Point point = equation.at(trial), before = inner;
        if (failed(point.residual)) return;
        inner = outer;
        outer = point;
        is_found = inner.sign() * point.sign() <= 0.0;
        final double middle = inner.distance(), left = before.distance(), right = point.distance();
        if (!is_found && middle < left && middle <= right && middle < 0.9 * higher(left, right)) {
            descend(equation, before);
        }
    }

    // A dip around the inner point may hide a pair of roots. Golden sections look for the other sign in it.
    private void descend(Equation equation, Point before) {
        final double sign = before.sign();
        double one_end = before.trial, other_end = outer.trial;
        Point best = inner;
        for (int count = 0; count < 30 && sign * best.residual > 0.0; count++) {
            final boolean swaps = Math.abs(one_end - best.trial) > Math.abs(other_end - best.trial);
            final double narrow = swaps ? other_end : one_end, wide = swaps ? one_end : other_end;
            final Point point = equation.at(best.trial + 0.381966 * (wide - best.trial));
            final boolean is_better = sign * point.residual < sign * best.residual;
            one_end = is_better ? best.trial : narrow;
            other_end = is_better ? wide : point.trial;
            if (is_better) best = point;
        }
        if (best.trial != inner.trial && sign * best.residual <= 0.0) {
            inner = before;
            outer = best;
            is_found = true;
        }
    }

    // Chandrupatla's method. A residual of 0 counts as the outer side, so a range of roots gives its nearest end.
    double refined(Equation equation) {
        Point kept = inner, latest = outer;
        final double tolerated = 1e-10 * higher(kept.distance(), latest.distance()) + 1e-7 * equation.step;
        double share = latest.residual / (latest.residual - kept.residual);
        for (int count = 0; count < 240; count++) {
            // The share of the bracket that is too narrow to matter. Each trial keeps that far from its ends.
            final double margin =
                (1e-14 * Math.abs(latest.trial) + 1e-13 * equation.step) / Math.abs(kept.trial - latest.trial);
            if (!(margin < 0.5) || failed(latest.residual)) break;
            // If interpolation is slow, every fourth step halves, so a bracket always closes.
            share = count > 8 && count % 4 == 3 ? 0.5 : share > margin ? Math.min(share, 1.0 - margin) : margin;
            final Point point = equation.at(latest.trial + (kept.trial - latest.trial) * share);
            final boolean crossed = (point.sign() == inner.sign()) != (latest.sign() == inner.sign());
            final Point dropped = crossed ? kept : latest;
            if (crossed) kept = latest;
            latest = point;
            share = next_share(latest, kept, dropped);
        }
        final Point best = kept.distance() < latest.distance() ? kept : latest;
        return provided(best.distance() <= tolerated ? best.trial : fail(equation.jump, best.trial), latest.residual);
    }
}

// Inverse quadratic interpolation of three residuals where it is monotone, and otherwise a half.
private static double next_share(Point latest, Point kept, Point dropped) {
    final double position = (latest.trial - kept.trial) / (dropped.trial - kept.trial);
    final double rise = (latest.residual - kept.residual) / (dropped.residual - kept.residual);
    if (!(rise * rise < position && (1.0 - rise) * (1.0 - rise) < 1.0 - position)) return 0.5;
    final double weights = dropped.residual / (latest.residual - kept.residual)
        + (1.0 - 1.0 / position) * kept.residual / (dropped.residual - latest.residual);
    return latest.residual / (dropped.residual - kept.residual) * weights;
}

// The root in low..high that is nearest to 0. The search widens from there in both directions.
private static double find_root(Equation equation, double low, double high) {
    if (!(low <= high)) return provided(provided(fail(equation.empty, 0.0), low), high);
    final double start = lower(higher(0.0, low), high), step = equation.step;
    final Point origin = equation.at(start);
    if (origin.residual == 0.0) {
        final double aside = start < high ? lower(start + step, high) : higher(start - step, low);
        return low == high || equation.at(aside).residual != 0.0 ? start : fail(equation.ambiguous, 0.0);
    }
    final Bracket up = new Bracket(origin), down = new Bracket(origin);
    for (double distance = step, previous = 0.0; !up.is_found && !down.is_found; previous = distance, distance *= 1.5) {
        final boolean rises = start + previous < high, falls = start - previous > low;
        if (!rises && !falls) {
            final boolean is_never_defined = failed(up.outer.residual) && failed(down.outer.residual);
            return is_never_defined ? origin.residual : fail(equation.unsolved, 0.0);
        }
        if (rises) up.advance(equation, lower(start + distance, high));
        if (falls) down.advance(equation, higher(start - distance, low));
    }
    if (up.is_found != down.is_found) return (up.is_found ? up : down).refined(equation);
    final double above = up.refined(equation), below = down.refined(equation);
    if (Math.abs(start - below - (above - start)) <= 1e-9 * Math.abs(above - below)) {
        return fail(equation.ambiguous, 0.0);
    }
    return provided(provided(start - below < above - start ? below : above, below), above);
}
