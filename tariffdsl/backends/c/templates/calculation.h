/* ---- One contract from its inputs to its results ---- */

/* The values wanted, by their position in the tariff. Messages call them by `names`, if given. */
typedef struct {
    int count;
    const int *values;
    const char *const *names;
} Wanted;

static inline void close_workspace(Workspace *work) {
    if (!work) return;
    empty_store(&work->store);
    for (int role = ROLE_OWN; role <= ROLE_UNIT; role++) free(work->twins[role]);
    free(work);
}

static inline Workspace *open_workspace(const Tariff *tariff) {
    Workspace *const work = calloc(1, sizeof *work);
    if (!work) return NULL;
    work->tariff = tariff;
    for (int role = tariff->amount < 0 ? ROLE_OWN : ROLE_UNIT; role >= ROLE_OWN; role--) {
        Contract *const c = work->twins[role] = calloc(1, tariff->contract_size);
        if (!c) {
            close_workspace(work);
            return NULL;
        }
        c->store = &work->store;
        c->role = (Role)role;
        c->unit_twin = work->twins[ROLE_UNIT];
    }
    return work;
}

/* Forgets the last contract. */
static inline Contract *begin_contract(Workspace *work, Role role, const Series *series) {
    Contract *const c = work->twins[role];
    c->serial = ++work->serial;
    c->given_series = series;
    return c;
}

/* The twin that scales the admitted contract, or the contract itself if its amount is extreme. */
static inline Contract *scaling_twin(Workspace *work) {
    Contract *const own = work->twins[ROLE_OWN];
    const InputSpec *const spec = &work->tariff->inputs[work->tariff->amount];
    const double amount = *input_of(own, spec);
    if (!(amount >= 1.0 / UNIT_AMOUNT && amount <= UNIT_AMOUNT)) return own;
    if (work->twins[ROLE_SCALING]->serial < own->serial) {
        memcpy(begin_contract(work, ROLE_SCALING, own->given_series), own, offsetof(Contract, serial));
        memcpy(begin_contract(work, ROLE_UNIT, own->given_series), own, offsetof(Contract, serial));
        *input_of(work->twins[ROLE_UNIT], spec) = UNIT_AMOUNT;
        work->twins[ROLE_SCALING]->units = amount / UNIT_AMOUNT;
    }
    return work->twins[ROLE_SCALING];
}

/* Whether a wanted value has a figure for each month, or else for each year. One call has one kind only. */
static inline bool wants_steps(const Workspace *work, const Wanted *wanted, bool monthly) {
    for (int position = 0; position < wanted->count; position++) {
        const ValueSpec *const spec = &work->tariff->values[wanted->values[position]];
        if (spec->last && spec->is_monthly == monthly) return true;
    }
    return false;
}

/* The last anniversary of the wanted yearly values, or -1 if none is yearly. Monthly ones count months. */
static inline bool admit_years(Workspace *work, const Wanted *wanted, double at, double *last_year) {
    Contract *const c = work->twins[ROLE_OWN];
    const bool monthly = wants_steps(work, wanted, true);
    const int most = monthly ? LAST_MONTH : LAST_YEAR;
    bool is_yearly = false;
    double last = -1.0;
    for (int position = 0; position < wanted->count; position++) {
        const ValueSpec *const spec = &work->tariff->values[wanted->values[position]];
        if (!spec->last) continue;
        last = higher(is_yearly ? last : work->tariff->horizon(c) * (monthly ? 12.0 : 1.0), spec->last(c));
        is_yearly = true;
    }
    *last_year = higher(last, -1.0);
    if (!(last <= most)) return refuse_for(work, too_late(last, most));
    if (!is_yearly || at == NOT_GIVEN || at <= last) return true;
    say(work, monthly ? "month = " : "at = ");
    say_number(work, 6, at);
    say(work, monthly ? " is after the contract's last month, " : " is after the contract's last year, ");
    say_number(work, 6, last);
    return refuse(work, monthly ? "; choose an earlier month" : "; choose an earlier year");
}

static inline int bad_call(Workspace *work) {
    strcpy(work->message, "an argument is NULL, or a value or their count is none of the header's");
    return STATUS_BAD_CALL;
}

/* Admits the contract for these values. */
static inline int open_contract(Workspace *work, const Given *given, const Wanted *wanted, double *last_year) {
    work->message[0] = '\0';
    for (int position = 0; position < wanted->count; position++) {
        if (wanted->values[position] < 0 || wanted->values[position] >= work->tariff->value_count) return bad_call(work);
    }
    if (wants_steps(work, wanted, true) && wants_steps(work, wanted, false)) {
        say(work, "yearly and monthly values need a call each");
        return STATUS_BAD_CALL;
    }
    begin_contract(work, ROLE_OWN, given->series);
    return admit(work, given) && admit_years(work, wanted, given->at, last_year) ? STATUS_OK : STATUS_INVALID_INPUT;
}

/* One wanted value of the admitted contract at the anniversaries from..to. Outside its years it is NaN. */
static inline bool calculate_value(Workspace *work, const Wanted *wanted, int position, double from, double to,
                                   double *results) {
    const ValueSpec *const spec = &work->tariff->values[wanted->values[position]];
    Contract *const own = work->twins[ROLE_OWN], *const c = spec->may_scale ? scaling_twin(work) : own;
    const double first = spec->last ? spec->first(own) : from, last = spec->last ? spec->last(own) : to;
    for (double m = from; m <= to; m++, results++) {
        *results = NAN;
        if (m < first || m > last) continue;
        double value = spec->formula(c, m);
        /* A failure may be due to the unit, or quote it. */
        if (!isfinite(value) && c != own) value = spec->formula(own, m);
        if (!isfinite(value)) {
            say(work, wanted->names ? wanted->names[position] : spec->name);
            if (spec->last) {
                say(work, spec->is_monthly ? " at month = " : " at m = ");
                say_number(work, 6, m);
            }
            say(work, " cannot be calculated: ");
            return refuse_for(work, value);
        }
        *results = value;
    }
    return true;
}

/* The store is emptied between contracts only, since a contract points into it. */
static inline int close_contract(Workspace *work, int status) {
    if (work->store.is_out_of_memory) {
        strcpy(work->message, "there is not enough memory");
        status = STATUS_OUT_OF_MEMORY;
    }
    if (work->store.is_out_of_memory || work->store.numbers > MOST_KEPT_NUMBERS) empty_store(&work->store);
    return status;
}

/* Each value has `years` places in `results`: one for the anniversary given, or else all from 0 on.
 * A place without a value is NaN, and so are all those of a contract that is refused. */
static inline int calculate_contract(Workspace *work, const Given *given, const Wanted *wanted, int years,
                                     double *results, int *last_year) {
    double last = -1.0;
    int status = open_contract(work, given, wanted, &last);
    if (status == STATUS_OK && given->at == NOT_GIVEN && years == 1 && last >= 0.0) {
        say(work, "a yearly value needs an anniversary; give one, or ask for all years");
        status = STATUS_BAD_CALL;
    }
    for (size_t place = 0; place < (size_t)wanted->count * years; place++) results[place] = NAN;
    for (int position = 0; position < wanted->count && status == STATUS_OK; position++) {
        const double from = given->at == NOT_GIVEN ? 0.0 : given->at;
        const bool is_yearly = work->tariff->values[wanted->values[position]].last != NULL;
        const double to = !is_yearly ? 0.0 : given->at == NOT_GIVEN ? last : from;
        if (!calculate_value(work, wanted, position, is_yearly ? from : 0.0, to, results + (size_t)position * years)) {
            status = STATUS_NOT_CALCULABLE;
        }
    }
    if ((status = close_contract(work, status)) != STATUS_OK) {
        for (size_t place = 0; place < (size_t)wanted->count * years; place++) results[place] = NAN;
    }
    if (last_year) *last_year = status == STATUS_OK ? (int)last : -1;
    return status;
}
